"""Evaluates a large CasADi function on many arguments, one NumPy call for each operation.

CasADi's own machine spends about 5 ns on an operation, and NumPy under 1 ns for each entry.
"""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import casadi as ca
import numpy as np
from scipy.special import erf

from ptcbf_ros.fields import Array
from ptcbf_ros.symbolic import Compiled

_FEWEST = 200  # For fewer arguments than this, the calls cost more than they save.

_SAME_NAME = "add fabs fmin fmax sqrt exp log floor sign sin cos tan sinh cosh tanh"
_UFUNCS: dict[int, Callable[..., Any]] = {
    **{getattr(ca, f"OP_{name.upper()}"): getattr(np, name) for name in _SAME_NAME.split()},
    ca.OP_SUB: np.subtract,
    ca.OP_MUL: np.multiply,
    ca.OP_DIV: np.divide,
    ca.OP_NEG: np.negative,
    ca.OP_SQ: np.square,
    ca.OP_INV: np.reciprocal,
    ca.OP_POW: np.power,
    ca.OP_CONSTPOW: np.power,
    ca.OP_ASIN: np.arcsin,
    ca.OP_ACOS: np.arccos,
    ca.OP_ATAN: np.arctan,
    ca.OP_ERF: erf,
    ca.OP_LT: np.less,
    ca.OP_LE: np.less_equal,
    ca.OP_NOT: np.logical_not,
    ca.OP_AND: np.logical_and,
    ca.OP_OR: np.logical_or,
    ca.OP_TWICE: lambda a: a + a,
    ca.OP_IF_ELSE_ZERO: lambda condition, a: np.where(condition, a, 0.0),
}
_LOGICAL = {ca.OP_LT, ca.OP_LE, ca.OP_NOT, ca.OP_AND, ca.OP_OR}


class Columnwise(Compiled):
    """The same function as `Compiled`, with a faster `many`."""

    @property
    def operations(self) -> int:
        """The length of its program."""
        return int(self._function.n_instructions())

    def many(self, *values: Array) -> Array:
        count = len(values[0])
        if count < _FEWEST or self._program is None:
            return super().many(*values)
        columns = [np.ascontiguousarray(value.T) for value in values]
        results = np.empty((len(self._output), count))
        work: list[Any] = [None] * self._function.sz_w()
        with np.errstate(all="ignore"):
            for operation, target, first, second in self._program:
                if second is None:
                    work[target] = operation(work[first])
                elif callable(operation):
                    work[target] = operation(work[first], work[second])
                elif operation == ca.OP_CONST:
                    work[target] = first
                elif operation == ca.OP_INPUT:
                    work[target] = columns[first][second]
                else:
                    results[target] = work[first]
        return results.T

    @cached_property
    def _program(self) -> list[tuple[Any, int, Any, Any]] | None:
        """The operations with their places in the work array, or None if one has no equivalent."""
        function = self._function
        program: list[tuple[Any, int, Any, Any]] = []
        for k in range(function.n_instructions()):
            code, target = function.instruction_id(k), function.instruction_output(k)[-1]
            first, second = [*function.instruction_input(k), None, None][:2]
            if code == ca.OP_CONST:
                program.append((code, target, np.float64(function.instruction_constant(k)), 0))
            elif code in (ca.OP_INPUT, ca.OP_OUTPUT):
                program.append((code, target, first, second or 0))
            elif code in _UFUNCS:
                program.append((_UFUNCS[code], target, first, second))
                if code in _LOGICAL:
                    program.append((np.float64, target, target, None))
            else:
                return None
        return program
