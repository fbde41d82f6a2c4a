"""Timings and long statistical runs. `python -m benchmarks` runs them and judges the targets."""
