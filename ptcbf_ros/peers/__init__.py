"""One filter for each robot: what they tell each other, and what each makes of that."""
