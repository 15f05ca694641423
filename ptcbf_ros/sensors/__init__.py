"""Turns messages into points and poses. It takes them from rclpy or from a bag alike."""
