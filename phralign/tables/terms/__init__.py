"""Bilingual terms: which phrases of a corpus are terms, and how it translates them."""
