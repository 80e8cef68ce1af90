"""Phrase aligners and Moses tables."""
