"""Turns a user's `System` into a model, and says what is wrong with one that cannot be."""

import inspect
import traceback
from collections import namedtuple
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import casadi as ca
import numpy as np

from ptcbf_ros import fields
from ptcbf_ros.barriers.formula import Formula
from ptcbf_ros.fields import Array, InputError
from ptcbf_ros.input_sets.base import InputSet
from ptcbf_ros.models.base import Model
from ptcbf_ros.symbolic import Compiled, Expression
from ptcbf_ros.system import System


class CustomModel(Model):
    """It has no `name` of its own, so a scenario reaches it only through a `System`."""

    def __init__(self, kind: type[System], parameters: Mapping[str, Any], field: str) -> None:
        self.name, self._field = kind.__name__, fields.child(field, "model")
        field = fields.child(field, "parameters")
        with self._blaming("the class"):
            self._system = system = kind()
            given = {
                **system.parameters,
                **fields.mapping(parameters, field, (), system.parameters),
            }
            for key, value in given.items():
                setattr(system, key, fields.number(value, f"{field}.{key}"))
        self.states, self.inputs = self._names("states"), self._names("inputs")
        if shared := set(self.states) & set(self.inputs):
            raise InputError(f"{self._field}: '{min(shared)}' is both a state and an input")
        super().__init__({}, field)

        with self._blaming("barriers"):
            named = system.barriers(self._state).items()
            self._barriers = {str(key): self._formula(h) for key, h in named}
        with self._blaming("stop"):
            self._stop = Compiled(
                [self.x], [self._column(system.stop(self._state), len(self.inputs))]
            )
        self._stop_needs_state = not np.array_equal(self._stop(0.0), self._stop(np.nan))
        self.region = system.region

    def __getstate__(self) -> dict[str, Any]:
        """A copy has the expressions alone, so the worker never loads a user's code."""
        return vars(self) | {"_system": None, "_state": None}

    def dynamics(self, x: Expression) -> tuple[Expression, Expression]:
        with self._blaming("dynamics"):
            self._state = _named(self.states, x)
            rates = self._system.dynamics(self._state, _named(self.inputs, self.u))
            rate = self._column(rates, len(self.states))
        for name, affine in zip(self.states, _is_affine(rate, x, self.u), strict=True):
            if not affine:
                raise InputError(
                    f"{self._field}: {self.name} is not affine in its input: the rate of {name} is"
                    " not of the form f(x) + g(x) u; make that input a state, and command its rate"
                )
        return ca.substitute(rate, self.u, ca.SX.zeros(len(self.inputs))), ca.jacobian(rate, self.u)

    def parse_goal(self, value: Any, field: str) -> Formula:
        with self._blaming("goal"):
            if type(self._system).goal is System.goal:
                raise NotImplementedError("it defines no goal(self, x, ...)")
            arguments = list(inspect.signature(self._system.goal).parameters.values())[1:]
        arguments = [a for a in arguments if a.kind not in (a.VAR_POSITIONAL, a.VAR_KEYWORD)]
        required = [a.name for a in arguments if a.default is a.empty]
        fields.mapping(
            value, field, required, [a.name for a in arguments if a.name not in required]
        )
        given = {key: _numbers(entry, f"{field}.{key}") for key, entry in value.items()}
        with self._blaming("goal"):
            return self._formula(self._system.goal(self._state, **given))

    def safety_barriers(self) -> Mapping[str, Formula]:
        return self._barriers

    def stop(self, state: Array | None, limits: InputSet, period: float) -> Array:
        if state is None and self._stop_needs_state:
            return self.zero_command()
        command = self._stop(0.0 if state is None else state)
        return limits.project(np.nan_to_num(command, posinf=0.0, neginf=0.0))

    def _names(self, what: str) -> tuple[str, ...]:
        field = f"{self._field}: {self.name}.{what}"
        names = fields.items(getattr(self._system, what), field, most=fields.LARGEST_MATRIX)
        if not names or len({fields.identifier(name, field) for name in names}) < len(names):
            raise fields.refuse(field, names, "one or more different names")
        return tuple(names)

    def _formula(self, h: Any) -> Formula:
        column = self._column(None if h is None else [h], 1)
        if column.is_op(ca.OP_LE) or column.is_op(ca.OP_LT):
            raise ValueError("it returned a comparison; for a >= b, return a - b")
        return Formula(self.x, column)

    def _column(self, values: Any, size: int) -> Expression:
        if values is None:
            raise ValueError("it returned nothing")
        column = ca.vec(values) if isinstance(values, ca.SX) else ca.SX(ca.vertcat(*values))
        if column.numel() != size:
            raise ValueError(f"it returned {column.numel()} values, not {size}")
        function = ca.Function("user", [self.x, self.u], [column])
        for k in range(function.n_instructions()):
            is_constant = function.instruction_id(k) == ca.OP_CONST
            if is_constant and not np.isfinite(function.instruction_constant(k)):
                raise ValueError("it holds NaN or infinity; use casadi's functions, not math's")
        return column

    @contextmanager
    def _blaming(self, part: str) -> Iterator[None]:
        """Report whatever the user's code raises as bad input."""
        try:
            yield
        except InputError:
            raise
        except Exception as error:
            lines = str(error).strip().splitlines() or [""]
            cause = f"{type(error).__name__}: {lines[-1]}"
            if "truth value" in cause:
                cause = "it branches on a state; use casadi.if_else, fmin or fmax"
            frames = traceback.extract_tb(error.__traceback__)
            place = next(
                (
                    f", line {frame.lineno}"
                    for frame in frames
                    if frame.name == part and frame.filename != __file__
                ),
                "",
            )
            raise InputError(f"{self._field}: in {part} of {self.name}{place}: {cause}") from error


def _is_affine(rate: Expression, x: Expression, u: Expression) -> list[bool]:
    """Return, for each entry, whether its operations make it affine in u.

    A derivative cannot tell: that of sign(u) is zero.
    """
    function = ca.Function("rate", [x, u], [ca.densify(rate)])
    degrees: dict[int, int] = {}  # Of the polynomial in u at each place of the work array.
    affine = [True] * rate.numel()
    for k in range(function.n_instructions()):
        code, sources = function.instruction_id(k), function.instruction_input(k)
        target = function.instruction_output(k)[-1]
        if code == ca.OP_INPUT:
            degrees[target] = sources[0]
            continue
        own = [degrees[source] for source in sources]
        if code == ca.OP_OUTPUT:
            affine[target] = own[0] <= 1
        elif code in (ca.OP_ADD, ca.OP_SUB, ca.OP_NEG, ca.OP_TWICE):
            degrees[target] = max(own)
        elif code == ca.OP_MUL:
            degrees[target] = min(sum(own), 2)
        elif (code == ca.OP_DIV and not own[1]) or (code == ca.OP_IF_ELSE_ZERO and not own[0]):
            degrees[target] = max(own)
        else:
            degrees[target] = 2 * any(own)
    return affine


def _named(names: tuple[str, ...], symbols: Expression) -> Any:
    kind: Any = namedtuple("Vector", names, rename=True)  # type: ignore[misc]
    return kind(*ca.vertsplit(symbols))


def _numbers(value: Any, field: str) -> Any:
    if isinstance(value, list | tuple):
        entries = fields.items(value, field, most=fields.LARGEST_MATRIX)
        return [fields.number(entry, f"{field}[{i}]") for i, entry in enumerate(entries)]
    return fields.number(value, field)
