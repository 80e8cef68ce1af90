"""Scores against gold answers."""
