"""Timeouts, faults, and the life of a goal."""
