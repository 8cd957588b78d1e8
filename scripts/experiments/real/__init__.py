"""Public tuning problems, read from a folder that the user supplies. docs/benchmarks.md gives its layout."""
