"""The parts of benchmark.py, and the harness that all benchmarks share."""
