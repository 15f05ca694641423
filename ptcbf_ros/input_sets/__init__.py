"""The admissible inputs U."""
