"""Interval arithmetic as CasADi expressions, so that an enclosure compiles like any function.

Every result is widened by a few units in the last place, which covers rounding and the error of
the C library. An operation on an interval outside its domain gives the whole real line.
"""

import math
from collections.abc import Callable
from functools import cache
from typing import Any

import casadi as ca

from ptcbf_ros.symbolic import Expression

_OUTWARD = 2.0**-50
_JUMPS = {ca.OP_SIGN, ca.OP_LT, ca.OP_LE, ca.OP_EQ, ca.OP_NOT, ca.OP_IF_ELSE_ZERO, ca.OP_FLOOR}

Pair = tuple[Expression, Expression]


class UnsupportedError(Exception):
    """An expression has an operation that cannot be bounded here."""


def enclose(expression: Expression, x: Expression, box: Expression) -> Expression:
    """Return bounds on a column of expressions while x is in a box.

    The box and the result have a row for each entry: its lower bound, and its upper bound.
    """
    function = ca.Function("enclosed", [x], [ca.densify(ca.SX(expression))])
    work: dict[int, Any] = {}
    rows: dict[int, Expression] = {}
    for k in range(function.n_instructions()):
        code = function.instruction_id(k)
        sources, target = function.instruction_input(k), function.instruction_output(k)
        if code == ca.OP_CONST:
            work[target[0]] = function.instruction_constant(k)
        elif code == ca.OP_INPUT:
            work[target[0]] = box[sources[1], :].T
        elif code == ca.OP_OUTPUT:
            rows[target[1]] = _as_interval(work[sources[0]]).T
        else:
            work[target[0]] = _apply(code, [work[source] for source in sources])
    return ca.vertcat(*(rows[i] for i in range(len(rows))))


def require_continuous(expression: Expression, x: Expression) -> None:
    """Refuse an expression that may jump, since its derivative would not bound its change."""
    function = ca.Function("checked", [x], [ca.SX(expression)])
    for k in range(function.n_instructions()):
        if function.instruction_id(k) in _JUMPS:
            raise UnsupportedError(
                "the barrier's rate of change can jump (sign, if_else or a kink)"
            )


def _as_interval(value: Any) -> Expression:
    return ca.SX(ca.DM([value, value])) if isinstance(value, float) else value


def _apply(code: int, operands: list[Any]) -> Expression:
    constants = [value for value in operands if isinstance(value, float)]
    if code == ca.OP_MUL and len(constants) == 1:
        (other,) = (value for value in operands if not isinstance(value, float))
        return _scaling(constants[0] < 0)(other, constants[0])
    if code in (ca.OP_POW, ca.OP_CONSTPOW) and isinstance(operands[1], float):
        return _power(operands[1])(operands[0])
    return _operation(code, len(operands))(*map(_as_interval, operands))


def _compile(rule: Callable[..., Pair], arity: int) -> Any:
    arguments = [ca.SX.sym("interval", 2) for _ in range(arity)]
    low, high = rule(*(end for argument in arguments for end in ca.vertsplit(argument)))
    # fmin and fmax pass over NaN, so unbounded or undefined operands are caught here.
    finite = sum(argument[1] - argument[0] for argument in arguments) + (high - low) < math.inf
    result = ca.if_else(finite, _widen(low, high), ca.DM([-math.inf, math.inf]))
    return ca.Function("interval", arguments, [result])


def _widen(low: Expression, high: Expression) -> Expression:
    return ca.vertcat(low - _OUTWARD * ca.fabs(low), high + _OUTWARD * ca.fabs(high))


@cache
def _scaling(flips: bool) -> Any:
    interval, factor = ca.SX.sym("interval", 2), ca.SX.sym("factor")
    low, high = ca.vertsplit(factor * interval)
    return ca.Function(
        "scaled", [interval, factor], [_widen(*((high, low) if flips else (low, high)))]
    )


@cache
def _power(exponent: float) -> Any:
    def rule(a: Expression, b: Expression) -> Pair:
        size = abs(exponent)
        if size % 2 == 0:
            a, b = _magnitude(a, b)
        elif size % 1:
            a = ca.fmax(a, 0)
        return _inverse(a**size, b**size) if exponent < 0 else (a**size, b**size)

    return _compile(rule, 1)


@cache
def _operation(code: int, arity: int) -> Any:
    if code not in _RULES:
        name = next(key for key in dir(ca) if key.startswith("OP_") and getattr(ca, key) == code)
        raise UnsupportedError(f"the operation {name[3:].lower()} has no interval rule")
    return _compile(_RULES[code], arity)


def _product(a: Expression, b: Expression, c: Expression, d: Expression) -> Pair:
    corners = ca.vertcat(a * c, a * d, b * c, b * d)
    return ca.mmin(corners), ca.mmax(corners)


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


_RULES: dict[int, Callable[..., Pair]] = {
    ca.OP_ADD: lambda a, b, c, d: (a + c, b + d),
    ca.OP_SUB: lambda a, b, c, d: (a - d, b - c),
    ca.OP_MUL: _product,
    ca.OP_DIV: _quotient,
    ca.OP_INV: _inverse,
    ca.OP_NEG: lambda a, b: (-b, -a),
    ca.OP_TWICE: lambda a, b: (2 * a, 2 * b),
    ca.OP_SQ: _even(lambda value: value**2),
    ca.OP_COSH: _even(ca.cosh),
    ca.OP_FABS: _magnitude,
    ca.OP_SQRT: lambda a, b: (ca.sqrt(ca.fmax(a, 0)), ca.sqrt(b)),
    ca.OP_SIN: _wave(ca.sin, math.pi / 2),
    ca.OP_COS: _wave(ca.cos, 0.0),
    ca.OP_TAN: _tangent,
    ca.OP_ACOS: lambda a, b: (ca.acos(b), ca.acos(a)),
    ca.OP_FMIN: lambda a, b, c, d: (ca.fmin(a, c), ca.fmin(b, d)),
    ca.OP_FMAX: lambda a, b, c, d: (ca.fmax(a, c), ca.fmax(b, d)),
    ca.OP_LE: lambda a, b, c, d: (b <= c, a <= d),  # From the derivatives of fmin and fmax.
    **{
        getattr(ca, f"OP_{name.upper()}"): _rising(getattr(ca, name))
        for name in ("exp", "log", "tanh", "sinh", "atan", "asin", "erf", "sign")
    },
}
