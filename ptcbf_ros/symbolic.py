"""Turns CasADi expressions into fast functions of NumPy arrays."""

from collections.abc import Sequence
from typing import Any

import casadi as ca
import numpy as np

from ptcbf_ros.fields import Array

Expression = Any  # A casadi.SX.


def norm(vector: Expression) -> Expression:
    """Return the Euclidean norm, with a zero gradient in place of NaN at the origin.

    It exceeds the true norm by at most 1e-12.
    """
    return ca.sqrt(ca.sumsqr(vector) + 1e-24)


class Compiled:
    """Evaluates expressions through CasADi's buffers, which skip its slow type conversions.

    The outputs come back as one flat array, matrices row by row. Not thread-safe.
    """

    def __init__(self, inputs: Sequence[Expression], outputs: Sequence[Expression]) -> None:
        flat = ca.densify(ca.vertcat(*(ca.vec(ca.SX(output).T) for output in outputs)))
        self.__setstate__([ca.Function("compiled", list(inputs), [flat])])

    def __getstate__(self) -> list[ca.Function]:
        """A buffer cannot be copied, so a copy gets its own."""
        return [self._function]

    def __setstate__(self, state: list[ca.Function]) -> None:
        (self._function,) = (function,) = state
        self._buffer, self._evaluate = function.buffer()
        self._inputs = [np.zeros(function.numel_in(k)) for k in range(function.n_in())]
        self._output = np.zeros(function.numel_out(0))
        for index, array in enumerate(self._inputs):
            self._buffer.set_arg(index, array.data)
        self._buffer.set_res(0, self._output.data)

    def __call__(self, *values: Array | float) -> Array:
        for array, value in zip(self._inputs, values, strict=True):
            array[:] = value
        self._evaluate()
        return self._output.copy()

    def many(self, *values: Array) -> Array:
        """Evaluate on each row of the arguments, and return the results as rows."""
        count = len(values[0])
        arguments = [np.ascontiguousarray(value, dtype=float) for value in values]
        results = np.zeros((count, len(self._output)))
        buffer, evaluate = self._function.map(count).buffer()
        for index, array in enumerate(arguments):
            buffer.set_arg(index, array.reshape(-1).data)
        buffer.set_res(0, results.reshape(-1).data)
        evaluate()
        return results


class Mapped:
    """Evaluates expressions of one vector on each row of an array, again and again."""

    _CHUNK = 64

    def __init__(self, row: Expression, outputs: Sequence[Expression]) -> None:
        flat = ca.densify(ca.vertcat(*(ca.vec(ca.SX(output).T) for output in outputs)))
        self._function = ca.Function("mapped", [row], [ca.cse(flat)])
        self._sizes = row.numel(), flat.numel()
        self._buffers: dict[int, tuple[Any, Any, Array, Array]] = {}

    def __getstate__(self) -> dict[str, Any]:
        return self.__dict__ | {"_buffers": {}}

    def __call__(self, rows: Array) -> Array:
        if len(rows) > self._CHUNK:
            starts = range(0, len(rows), self._CHUNK)
            return np.concatenate([self(rows[k : k + self._CHUNK]) for k in starts])
        if len(rows) not in self._buffers:
            inputs, outputs = (np.zeros((len(rows), size)) for size in self._sizes)
            buffer, evaluate = self._function.map(len(rows)).buffer()
            buffer.set_arg(0, inputs.reshape(-1).data)
            buffer.set_res(0, outputs.reshape(-1).data)
            self._buffers[len(rows)] = buffer, evaluate, inputs, outputs
        _, evaluate, inputs, outputs = self._buffers[len(rows)]
        inputs[:] = rows
        evaluate()
        return outputs.copy()
