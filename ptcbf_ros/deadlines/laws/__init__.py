"""The feedback laws that plans follow, each with the bound that is proved for it."""
