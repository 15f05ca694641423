"""One backup plan for a whole fleet: a timed route for each robot. docs/timetables.md has more."""
