"""Bytes: locations, archives, encodings, atomic outputs and packed values."""
