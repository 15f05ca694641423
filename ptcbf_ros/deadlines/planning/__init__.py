"""Finds a path to the goal and fits a funnel to it. No proof rests on how well it does."""
