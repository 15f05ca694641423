"""Interval arithmetic as CasADi expressions, so that an enclosure compiles like any function.

An interval is kept as its middle and its radius, which takes the fewest operations. Every result is
widened by a few units in the last place, which covers rounding and the error of the C library. An
operation on an interval outside its domain gives the whole real line.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import casadi as ca

from ptcbf_ros.symbolic import Expression

_OUTWARD = 2.0**-48
_RADIUS_ROUNDING = 1 + 1e-11  # Radii only add and multiply, so their own rounding is relative.
_JUMPS = {
    getattr(ca, f"OP_{name.upper()}")
    for names in (
        "sign lt le eq ne not and or if_else_zero",
        "floor ceil fmod remainder copysign atan2",
    )
    for name in names.split()
}

Pair = tuple[Expression, Expression]


class UnsupportedError(Exception):
    """An expression has an operation that cannot be bounded here."""


def enclose(
    expression: Expression, x: Expression, box: Expression, *, ends: bool = True
) -> Expression:
    """Return bounds on a column of expressions while x is in a box.

    The box and the result have a row for each entry: its lower bound, and its upper bound.
    Without `ends` the result has the middle and the radius instead, which may be NaN.
    """
    function = ca.Function("enclosed", [x], [ca.cse(ca.densify(ca.SX(expression)))])
    inputs = [_from_ends(box[i, 0], box[i, 1]) for i in range(box.size1())]
    work: dict[int, Any] = {}
    rows: dict[int, Expression] = {}
    for k in range(function.n_instructions()):
        code = function.instruction_id(k)
        sources, target = function.instruction_input(k), function.instruction_output(k)
        if code == ca.OP_CONST:
            work[target[0]] = function.instruction_constant(k)
        elif code == ca.OP_INPUT:
            work[target[0]] = inputs[sources[1]]
        elif code == ca.OP_OUTPUT:
            interval = _as_interval(work[sources[0]])
            rows[target[1]] = (_output()(interval) if ends else interval).T
        else:
            work[target[0]] = _apply(code, [work[source] for source in sources])
    return ca.vertcat(*(rows[i] for i in range(len(rows))))


def require_continuous(expression: Expression, x: Expression) -> None:
    """Refuse an expression that may jump, since its derivative would not bound its change."""
    function = ca.Function("checked", [x], [ca.SX(expression)])
    for k in range(function.n_instructions()):
        if function.instruction_id(k) in _JUMPS:
            raise UnsupportedError(
                "the barrier or its rate of change can jump (sign, if_else, floor or a kink)"
            )


def with_fabs(expression: Expression, x: Expression) -> Expression:
    """Return a column with (a + b -/+ |a - b|) / 2 for each fmin and fmax, to be differentiated.

    CasADi's own derivative of these divides by a sum of comparisons, whose interval holds 0.
    """
    function = ca.Function("rewritten", [x], [ca.densify(ca.SX(expression))])
    codes = [function.instruction_id(k) for k in range(function.n_instructions())]
    if not {ca.OP_FMIN, ca.OP_FMAX} & set(codes):
        return expression
    work, rows = dict[int, Expression](), dict[int, Expression]()
    for k, code in enumerate(codes):
        sources, target = function.instruction_input(k), function.instruction_output(k)[-1]
        if code == ca.OP_CONST:
            work[target] = ca.SX(function.instruction_constant(k))
        elif code == ca.OP_INPUT:
            work[target] = x[sources[1]]
        elif code == ca.OP_OUTPUT:
            rows[target] = work[sources[0]]
        elif code in (ca.OP_FMIN, ca.OP_FMAX):
            a, b = (work[source] for source in sources)
            work[target] = (a + b + (1 if code == ca.OP_FMAX else -1) * ca.fabs(a - b)) / 2
        else:
            operation = ca.SX.unary if len(sources) == 1 else ca.SX.binary
            work[target] = operation(code, *(work[source] for source in sources))
    return ca.vertcat(*(rows[i] for i in range(len(rows))))


def _as_interval(value: Any) -> Expression:
    return ca.SX(ca.DM([value, 0.0])) if isinstance(value, float) else value


def _apply(code: int, operands: list[Any]) -> Expression:
    if code in (ca.OP_POW, ca.OP_CONSTPOW) and isinstance(operands[1], float):
        return _power(operands[1])(operands[0])
    return _operation(code, len(operands))(*map(_as_interval, operands))


def _from_ends(low: Expression, high: Expression) -> Expression:
    return ca.vertcat(
        (low + high) / 2, (high - low) / 2 + _OUTWARD * (ca.fabs(low) + ca.fabs(high))
    )


def _to_ends(interval: Expression) -> Pair:
    radius = _RADIUS_ROUNDING * interval[1] + _OUTWARD * ca.fabs(interval[0])
    return interval[0] - radius, interval[0] + radius


@cache
def _output() -> Any:
    interval = ca.SX.sym("interval", 2)
    low, high = _to_ends(interval)
    ends = ca.if_else(high - low < math.inf, ca.vertcat(low, high), ca.DM([-math.inf, math.inf]))
    return ca.Function("ends", [interval], [ends])


def _compile(rule: Callable[..., Pair], arity: int) -> Any:
    """Return the function for a rule that is written on the ends of intervals."""
    arguments = [ca.SX.sym("interval", 2) for _ in range(arity)]
    ends = [_to_ends(argument) for argument in arguments]
    middle, radius = ca.vertsplit(_from_ends(*rule(*(end for pair in ends for end in pair))))
    # fmin and fmax pass over NaN, so unbounded or undefined operands are caught here.
    finite = sum(high - low for low, high in ends) < math.inf
    return ca.Function(
        "rule", arguments, [ca.vertcat(middle, ca.if_else(finite, radius, math.inf))]
    )


@cache
def _power(exponent: float) -> Any:
    def rule(a: Expression, b: Expression) -> Pair:
        size = abs(exponent)
        if size % 2 == 0:
            a, b = _magnitude(a, b)
        return _inverse(a**size, b**size) if exponent < 0 else (a**size, b**size)

    return _compile(rule, 1)


@cache
def _operation(code: int, arity: int) -> Any:
    if code in _CENTRED_RULES:
        arguments = [ca.SX.sym("interval", 2) for _ in range(arity)]
        middle, radius = _CENTRED_RULES[code](*ca.vertsplit(ca.vertcat(*arguments)))
        return ca.Function(
            "rule", arguments, [ca.vertcat(middle, radius + _OUTWARD * ca.fabs(middle))]
        )
    if code not in _RULES:
        name = next(key for key in dir(ca) if key.startswith("OP_") and getattr(ca, key) == code)
        raise UnsupportedError(f"the operation {name[3:].lower()} has no interval rule")
    return _compile(_RULES[code], arity)


def _inverse(a: Expression, b: Expression) -> Pair:
    apart = ca.logic_or(a > 0, b < 0)
    return ca.if_else(apart, 1 / b, -math.inf), ca.if_else(apart, 1 / a, math.inf)


def _quotient(a: Expression, b: Expression, c: Expression, d: Expression) -> Pair:
    corners = ca.vertcat(a / c, a / d, b / c, b / d)
    return ca.mmin(corners), ca.if_else(ca.logic_or(c > 0, d < 0), ca.mmax(corners), math.inf)


def _magnitude(a: Expression, b: Expression) -> Pair:
    return ca.fmax(0, ca.fmax(a, -b)), ca.fmax(-a, b)


def _wave(function: Callable[[Expression], Expression], crest: float) -> Callable[..., Pair]:
    def rule(a: Expression, b: Expression) -> Pair:
        def holds(phase: float) -> Expression:
            slack = 1e-12 * (1 + ca.fabs(a) + ca.fabs(b))
            return ca.floor((b - phase) / math.tau + slack) >= (a - phase) / math.tau - slack

        ends = function(a), function(b)
        low = ca.if_else(holds(crest + math.pi), -1, ca.fmin(*ends))
        return low, ca.if_else(holds(crest), 1, ca.fmax(*ends))

    return rule


def _tangent(a: Expression, b: Expression) -> Pair:
    one_branch = ca.logic_and(b - a < 3, ca.tan(a) <= ca.tan(b))
    return ca.tan(a), ca.if_else(one_branch, ca.tan(b), math.inf)


def _rising(function: Callable[[Expression], Expression]) -> Callable[..., Pair]:
    return lambda a, b: (function(a), function(b))


def _even(function: Callable[[Expression], Expression]) -> Callable[..., Pair]:
    return lambda a, b: _rising(function)(*_magnitude(a, b))


_CENTRED_RULES: dict[int, Callable[..., Pair]] = {
    ca.OP_ADD: lambda a, r, b, s: (a + b, r + s),
    ca.OP_SUB: lambda a, r, b, s: (a - b, r + s),
    ca.OP_MUL: lambda a, r, b, s: (a * b, ca.fabs(a) * s + (ca.fabs(b) + s) * r),
    ca.OP_NEG: lambda a, r: (-a, r),
    ca.OP_TWICE: lambda a, r: (2 * a, 2 * r),
}
_RULES: dict[int, Callable[..., Pair]] = {
    ca.OP_DIV: _quotient,
    ca.OP_INV: _inverse,
    ca.OP_SQ: _even(lambda value: value**2),
    ca.OP_COSH: _even(ca.cosh),
    ca.OP_FABS: _magnitude,
    ca.OP_SIN: _wave(ca.sin, math.pi / 2),
    ca.OP_COS: _wave(ca.cos, 0.0),
    ca.OP_TAN: _tangent,
    ca.OP_ACOS: lambda a, b: (ca.acos(b), ca.acos(a)),
    ca.OP_FMIN: lambda a, b, c, d: (ca.fmin(a, c), ca.fmin(b, d)),
    ca.OP_FMAX: lambda a, b, c, d: (ca.fmax(a, c), ca.fmax(b, d)),
    ca.OP_LE: lambda a, b, c, d: (b <= c, a <= d),
    **{
        getattr(ca, f"OP_{name.upper()}"): _rising(getattr(ca, name))
        for name in ("sqrt", "exp", "log", "tanh", "sinh", "atan", "asin", "erf", "sign")
    },
}
