"""Accuracy, speed and the papers' experiments. Run from host_tools: python -m benchmarks.NAME."""
