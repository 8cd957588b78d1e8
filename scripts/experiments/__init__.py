"""The experiments behind docs/benchmarks.md. Start with `python3 -m scripts.experiments --help`."""
