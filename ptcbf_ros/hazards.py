"""The things that stand still, for which a plan's funnel may stand in for the tick's own check."""

Hazards = frozenset[str]

DISCS, WALLS, SENSED = "discs", "walls", "sensed points"
NOTHING: Hazards = frozenset()
KNOWN: Hazards = frozenset({DISCS, WALLS})
"""What a plan knows of before any sensor has looked."""
EVERYTHING: Hazards = KNOWN | {SENSED}
