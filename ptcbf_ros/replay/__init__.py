"""Shows what the filter would have done to a recorded drive."""
