"""What is derived from a whole aligned corpus."""
