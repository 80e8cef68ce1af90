"""Document pairing, the joint model and the bootstrap."""
