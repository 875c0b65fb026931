"""The benchmarks: `python -m benches.speed` and `python -m benches.stress`."""
