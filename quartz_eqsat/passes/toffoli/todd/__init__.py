"""Fewer t gates among rotations that commute."""
