"""The streaming engine: queue, workers, aggregators, table shards and checkpoints."""
