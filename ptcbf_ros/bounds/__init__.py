"""Rigorous bounds on expressions: what the proofs of the tubes are made of."""
