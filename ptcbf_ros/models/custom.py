"""Turns a user's `System` into a model, and says what is wrong with one that cannot be."""

import inspect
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
            self._barriers = {str(key): Formula(self.x, self._column([h], 1)) for key, h in named}
        with self._blaming("stop"):
            self._stop = Compiled(
                [self.x], [self._column(system.stop(self._state), len(self.inputs))]
            )
        self._stop_needs_state = not np.array_equal(self._stop(0.0), self._stop(np.nan))
        self.region = system.region

    def dynamics(self, x: Expression) -> tuple[Expression, Expression]:
        with self._blaming("dynamics"):
            self._state = _named(self.states, x)
            rates = self._system.dynamics(self._state, _named(self.inputs, self.u))
            rate = self._column(rates, len(self.states))
        g = ca.jacobian(rate, self.u)
        f = ca.substitute(rate, self.u, ca.SX.zeros(len(self.inputs)))
        # A step such as sign(u) has a zero derivative, so the split is checked by value as well.
        residual = Compiled([x, self.u], [rate - f - g @ self.u, rate])
        random = np.random.default_rng(0)
        probes = [random.uniform(-2, 2, (32, symbol.numel())) for symbol in (x, self.u)]
        errors, sizes = np.hsplit(np.abs(residual.many(*probes)), 2)
        for i, name in enumerate(self.states):
            if ca.depends_on(g[i, :], self.u) or np.any(errors[:, i] > 1e-9 * (1 + sizes[:, i])):
                raise InputError(
                    f"{self._field}: {self.name} is not affine in its input: the rate of {name} is"
                    " not of the form f(x) + g(x) u; make that input a state, and command its rate"
                )
        return f, g

    def parse_goal(self, value: Any, field: str) -> Formula:
        _, *arguments = inspect.signature(self._system.goal).parameters.values()
        arguments = [a for a in arguments if a.kind not in (a.VAR_POSITIONAL, a.VAR_KEYWORD)]
        required = [a.name for a in arguments if a.default is a.empty]
        fields.mapping(
            value, field, required, [a.name for a in arguments if a.name not in required]
        )
        given = {key: _numbers(entry, f"{field}.{key}") for key, entry in value.items()}
        with self._blaming("goal"):
            return Formula(self.x, self._column([self._system.goal(self._state, **given)], 1))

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

    def _column(self, values: Any, size: int) -> Expression:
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
            raise InputError(f"{self._field}: in {part} of {self.name}: {cause}") from error


def _named(names: tuple[str, ...], symbols: Expression) -> Any:
    kind: Any = namedtuple("Vector", names, rename=True)  # type: ignore[misc]
    return kind(*ca.vertsplit(symbols))


def _numbers(value: Any, field: str) -> Any:
    if isinstance(value, list | tuple):
        entries = fields.items(value, field, most=fields.LARGEST_MATRIX)
        return [fields.number(entry, f"{field}[{i}]") for i, entry in enumerate(entries)]
    return fields.number(value, field)
