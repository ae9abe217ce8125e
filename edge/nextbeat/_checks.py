"""Validation of settings, at construction."""


def check_range(field: str, value: float, low: float, high: float) -> None:
    """Raise ValueError unless `value` is a number from `low` to `high`."""
    if not (isinstance(value, (int, float)) and low <= value <= high):
        raise ValueError("%s must be from %s to %s, not %r" % (field, low, high, value))


def check_integer(field: str, value: int, low: int, high: int) -> None:
    """Raise ValueError unless `value` is an integer from `low` to `high`."""
    if not (isinstance(value, int) and low <= value <= high):
        raise ValueError("%s must be an integer from %d to %d, not %r" % (field, low, high, value))
