"""The public base class for users' own models; docs/custom_models.md describes it."""

from collections.abc import Mapping, Sequence
from typing import Any


class System:
    """A robot of your own. Subclass it, and name the subclass as a scenario's `model`.

    The methods are called once, with CasADi symbols, so use CasADi's or NumPy's functions and no
    `if` on a state. `x` and `u` are named tuples: `x.height` is `x[0]`.
    """

    states: Sequence[str] = ()
    inputs: Sequence[str] = ()

    parameters: Mapping[str, float] = {}
    """Defaults, which a scenario may override. Each becomes an attribute of `self`."""

    region: Mapping[str, tuple[float, float]] | None = None
    """The range of each state over which a certificate is proved."""

    def dynamics(self, x: Any, u: Any) -> Sequence[Any]:
        """Return the time derivative of each state. It must be affine in `u`."""
        raise NotImplementedError("it defines no dynamics(self, x, u)")

    def goal(self, x: Any, *arguments: Any, **named: Any) -> Any:
        """Return h, with h >= 0 in the goal. Its arguments after `x` are the keys of `goal`."""
        raise NotImplementedError("it defines no goal(self, x, ...)")

    def barriers(self, x: Any) -> Mapping[str, Any]:
        """Return safety barriers by name. Keeping each at 0 or above outranks the deadline."""
        return {}

    def stop(self, x: Any) -> Sequence[Any]:
        """Return the command to send on a fault. It is clipped to the limits."""
        return [0.0] * len(self.inputs)
