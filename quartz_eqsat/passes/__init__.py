"""Whole-circuit passes: functions from a `Body` to an equal `Body`."""
