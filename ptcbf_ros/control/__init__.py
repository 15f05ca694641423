"""The safety filter, its QP and its fault handling. Nothing here imports ROS."""
