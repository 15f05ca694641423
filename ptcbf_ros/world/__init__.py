"""What a filter knows: its robots' states, the sensed points, and its peers."""
