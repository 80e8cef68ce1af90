"""The commands that stand in for other programs, with their flags."""
