"""Angles, gates, gate sets, circuits and costs."""
