"""The experiments of the paper, one file each. `ptcbf paper` runs them all."""
