"""Telling a corpus's good pairs from its noise."""
