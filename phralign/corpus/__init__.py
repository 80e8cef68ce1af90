"""Text to tokens to blocks of integer arrays."""
