"""Measures accuracy, time and memory on real data. Each command prints its tables for docs/benchmarks.md."""
