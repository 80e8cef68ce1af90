"""Sentence alignment of translated documents. `rounds.py` holds the steps, and `docs/sentences.md` the method."""
