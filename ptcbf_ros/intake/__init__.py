"""Takes the messages of a running filter, from rclpy or from a bag alike."""
