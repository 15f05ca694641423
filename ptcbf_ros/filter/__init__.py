"""The tick, its QP and the solvers. Nothing here imports ROS."""
