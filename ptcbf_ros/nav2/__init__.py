"""Makes the filter's parameters from those of Nav2, from Humble to Lyrical."""
