"""The board's half of `nextbeat bench`. It is never deployed: the host loads it for one run."""
