"""Control-affine models, dx/dt = f(x) + g(x) u."""
