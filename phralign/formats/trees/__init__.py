"""Treebanks, and links between their nodes."""
