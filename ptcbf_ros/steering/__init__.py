"""Heuristics that take a blocked robot round what blocks it. No guarantee rests on them."""
