"""Finding a source phrase's translation in a target sentence."""
