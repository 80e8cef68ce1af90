"""The work folder: its files, its lock and its log."""
