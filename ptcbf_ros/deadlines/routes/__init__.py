"""Smooth routes among what is known, each with a funnel that is proved to hold the robot."""
