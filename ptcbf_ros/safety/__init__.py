"""Where a robot can be until it has stopped, and one file for each kind of hazard."""
