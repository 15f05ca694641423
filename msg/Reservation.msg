# Space that a robot holds beside its itinerary: all within a radius of a line with two parts.

float64[6] points  # x and y of its start, of a stop of the itinerary, and of its end, in m
float64 radius     # m
float64 until      # s on the filters' clock; it may be infinite
