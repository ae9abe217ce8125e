"""The desktop side: traces, runtimes, the reference, comparison, reports and analyses."""
