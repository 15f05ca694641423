"""Goals, obstacles, and the high-order cascade of any barrier."""
