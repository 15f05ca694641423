"""Tubes, backup plans, certificates, and the goals that a filter is running."""
