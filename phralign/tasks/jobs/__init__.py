"""The commands that run job files and report on runs."""
