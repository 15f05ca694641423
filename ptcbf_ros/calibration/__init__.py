"""Estimates a base's limits, delay and error bounds from a recorded drive."""
