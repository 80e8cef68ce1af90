"""Files of word links."""
