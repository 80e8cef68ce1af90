"""Carrying labelled spans and inline tags from a source sentence to its translation."""
