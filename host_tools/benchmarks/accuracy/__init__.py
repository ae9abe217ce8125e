"""Accuracy on the real recordings: python -m benchmarks.accuracy."""
