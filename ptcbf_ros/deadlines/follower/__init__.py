"""Holds a plan that is in time, admits the planner's commands, and watches the bounds."""
