"""Phrase aligners that read trees or chunks."""
