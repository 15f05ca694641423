"""Ways to the goal whose duration is proved. A backup tube falls back on one of them."""
