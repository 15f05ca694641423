"""The scenario file, and all that it describes."""
