"""Scenarios, the simulated plant and planner, and the verdict on a run."""
