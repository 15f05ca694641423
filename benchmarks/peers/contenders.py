"""Each contender, as a function from the time, the states and the wishes to the commands.

A contender imports its own library, so that its start-up time and memory are its own. The peers
get the paper's QP, which `case` describes, with one tube for all or with one for each robot.
"""

from functools import partial

import numpy as np


def ptcbf(case, solver):
    from ptcbf_ros import Filter, load_scenario

    return Filter(load_scenario(case["scenario"] | {"solver": solver})).step


def cbfpy(case, **options):
    """The time is a last state, which is how CBFpy takes a barrier that changes."""
    import jax
    import jax.numpy as jnp
    from cbfpy import CBF, CBFConfig

    count, limits = len(case["goals"]), np.tile(case["limits"], len(case["goals"]))
    first, second = np.triu_indices(count, 1)
    gains = np.array([case["tube_gain"]] * len(case["r0"]) + [case["clearance_gain"]] * len(first))

    class Config(CBFConfig):
        def f(self, z):
            return jnp.zeros(3 * count + 1).at[-1].set(1.0)

        def g(self, z):
            k, theta = np.arange(count), z[2::3]
            g = jnp.zeros((3 * count + 1, 2 * count)).at[3 * k + 2, 2 * k + 1].set(1.0)
            return g.at[3 * k, 2 * k].set(jnp.cos(theta)).at[3 * k + 1, 2 * k].set(jnp.sin(theta))

        def h_1(self, z):
            states = z[:-1].reshape(count, 3)
            tubes = barriers(case, states, jnp) + relaxation(case, z[-1], jnp)[0]
            apart = ((states[first, :2] - states[second, :2]) ** 2).sum(axis=1)
            return jnp.concatenate([tubes, apart - case["separation"] ** 2])

        def alpha(self, h):
            return gains * h

    cbf = CBF.from_config(Config(3 * count + 1, 2 * count, -limits, limits, **options))
    step = jax.jit(lambda z, wish: cbf.safety_filter(z, wish))  # It is quicker than the method.
    z = np.zeros(3 * count + 1)

    def call(t, states, wishes):
        z[:-1], z[-1] = states.ravel(), t
        return np.asarray(step(z, wishes.ravel()))

    return call


def cvxpy(case):
    """The problem is parametrised, so it is compiled once, and OSQP is warm-started."""
    import cvxpy as cp

    count, limits = len(case["goals"]), np.tile(case["limits"], len(case["goals"]))
    first, second = np.triu_indices(count, 1)
    u, wish, tube = cp.Variable(2 * count), cp.Parameter(2 * count), cp.Parameter(2 * count)
    own, other, lower = (cp.Parameter(len(first) + k) for k in (0, 0, 1))
    apart = cp.multiply(own, u[2 * first]) + cp.multiply(other, u[2 * second])
    rows = [tube @ u >= lower[0], apart >= lower[1:], u >= -limits, u <= limits]
    problem = cp.Problem(cp.Minimize(cp.sum_squares(u - wish)), rows)
    pairs = 1 + np.arange(len(first))

    def call(t, states, wishes):
        matrix, lower.value = papers_rows(case, t, states)
        wish.value, tube.value = wishes.ravel(), matrix[0]
        own.value, other.value = matrix[pairs, 2 * first], matrix[pairs, 2 * second]
        problem.solve(solver=cp.OSQP, warm_start=True)
        return np.full(2 * count, np.nan) if u.value is None else u.value

    return call


def barriers(case, states, xp=np):
    errors = states - np.array(case["goals"])
    each = (errors[:, :2] ** 2).sum(axis=1) + case["heading_weight"] * (1 - xp.cos(errors[:, 2]))
    each = case["radius"] ** 2 - each
    return each.sum(keepdims=True) if case["joint"] else each


def relaxation(case, t, xp=np):
    """Return r and its rate, up to the deadline."""
    steepness, deadline = case["steepness"], case["deadline"]
    size, grown = case["r0"] / np.expm1(steepness), xp.exp(steepness * (1 - t / deadline))
    return size * (grown - 1), -size * grown * steepness / deadline


def papers_rows(case, t, states):
    """Return the matrix and the lower bounds of the paper's QP. The tube's row is the first."""
    first, second = np.triu_indices(len(states), 1)
    errors, pairs = states - np.array(case["goals"]), 1 + np.arange(len(first))
    ahead = np.column_stack([np.cos(states[:, 2]), np.sin(states[:, 2])])
    offsets, matrix = states[first, :2] - states[second, :2], np.zeros((len(pairs) + 1, ahead.size))
    matrix[0, ::2] = -2 * (errors[:, :2] * ahead).sum(axis=1)
    matrix[0, 1::2] = -case["heading_weight"] * np.sin(errors[:, 2])
    matrix[pairs, 2 * first] = 2 * (offsets * ahead[first]).sum(axis=1)
    matrix[pairs, 2 * second] = -2 * (offsets * ahead[second]).sum(axis=1)
    r, rate = relaxation(case, t)
    tube = -case["tube_gain"] * (barriers(case, states) + r) - rate
    apart = -case["clearance_gain"] * ((offsets**2).sum(axis=1) - case["separation"] ** 2)
    return matrix, np.append(tube, apart)


OURS = {f"ptcbf_ros, {name.upper()}": partial(ptcbf, solver=name) for name in ("osqp", "daqp")}
PEERS = {
    "CBFpy, default": cbfpy,
    "CBFpy, elastiqp": partial(cbfpy, backend="elastiqp", solver_tol=1e-5),
    "CVXPY, OSQP": cvxpy,
}
