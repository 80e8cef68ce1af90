"""Find which words and phrases of two texts translate each other."""

__version__ = "0.1.0"
