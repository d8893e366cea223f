"""Speed and memory targets. Run them on an idle machine with `python -m benchmarks [NAME ...]`."""
