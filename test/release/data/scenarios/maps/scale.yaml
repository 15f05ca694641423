# A room of 8 m by 4 m, which a wall at x = 4 m divides.
image: scale.png
mode: scale
resolution: 0.25
origin: [0, 0, 0]
negate: 1
occupied_thresh: 0.65
free_thresh: 0.25
