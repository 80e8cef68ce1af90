"""Phrase, reordering and lexical tables as Moses' training writes them (Koehn, Och and Marcu 2003)."""
