# What filters that have one robot each send each other; see docs/fleets.md.

Beacon beacon
Progress progress
