"""Files to blocks in the work folder, through the engine."""
