"""The relaxation schedules r(t)."""
