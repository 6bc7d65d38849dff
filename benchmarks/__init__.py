"""Speed and size, each figure beside its peer's. Run `python -m benchmarks`."""
