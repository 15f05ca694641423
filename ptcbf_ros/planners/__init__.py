"""The planners that a scenario can name."""
