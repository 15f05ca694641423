"""The simulated plant, the closed loop, and the verdict on a run."""
