"""`transitions`: every place along an axis where the largest fixed point sets in or jumps.

The local conditions h′(0) = 0 and h = h′ = 0 only give candidates. One counts if no larger fixed
point exists there.
"""

import math
from collections.abc import Iterator
from typing import Any

import numpy as np
import sympy

from kntheory.errors import ConvergenceError
from kntheory.model import Model, require_model
from kntheory.numeric.arithmetic import Digits
from kntheory.numeric.cavity import CavityMap
from kntheory.numeric.real import Real
from kntheory.parameters import exact
from kntheory.solvers.descent import descend, settle
from kntheory.solvers.landscape import Landscape
from kntheory.solvers.records import State, Transition, Transitions
from kntheory.solvers.refine import bracket, refined_fold, refined_onset
from kntheory.solvers.solution import checked_digits, working_digits


def transitions(
    model: Model, axis: str, between: Any = None, *, digits: int | None = None
) -> Transitions:
    """Every transition along an axis, in ascending order.

    Args:
        model: the model; its own value on the axis does not matter.
        axis: "p_node", "p_edge", "theta", "p_anchor", "mean_degree" or "mean_cardinality".
        between: the range (low, high), ends included. See `Model.span` for the default.
        digits: give this many digits, with a bracket that interval arithmetic confirms.

    >>> import kntheory as kn
    >>> model = kn.Model(kn.Poisson(4), kn.ShiftedPoisson(14), theta=0.25)
    >>> [(t.kind, round(t.value, 4)) for t in transitions(model, "p_node")]
    [('continuous', 0.5908), ('discontinuous', 0.9225)]
    """
    search = _Search(require_model(model), axis, model.span(axis, between), checked_digits(digits))
    found = [*search.at_ends(), *search.onsets(), *search.folds()]
    found.sort(key=lambda transition: (transition.value, transition.V))
    search.check(found)
    return Transitions(found)


class _Search:
    """The candidates along one axis, each refined and then kept or dropped."""

    def __init__(
        self, model: Model, axis: str, span: tuple[float, float], digits: int | None
    ) -> None:
        self.model, self.axis, self.digits = model, axis, digits
        self.low, self.high = span
        self.top = model.axis_range(axis)[1]
        self.landscape = Landscape(model, {axis: span})
        self.precise = CavityMap(self.landscape.model, Digits(working_digits(digits)))
        self.number = self.precise.arithmetic.number
        # An onset with h″(0) this close to 0 counts as tricritical.
        self.resolution = self.number(10) ** -max(digits or 0, 9)
        self.seeds = self.landscape.folds(axis, {})

    def onsets(self) -> Iterator[Transition]:
        """Continuous and tricritical onsets. One that a tiny jump pre-empts seeds that fold."""
        scaling = self.landscape.scaling

        def gain(value: Any) -> Any:
            return self.landscape.onset_gain(self.precise, {self.axis: value})

        for rough in self.landscape.onsets(self.axis, {}):
            value, rising = refined_onset(self.precise, gain, rough, self.top)
            if not self._within(value):
                continue
            kind, exponent, jumps = "continuous", sympy.S.One / scaling.correction, False
            if not scaling.singular:
                second, third = self.precise.derivatives(self.number(0), 3, {self.axis: value})[2:]
                if abs(second) <= self.resolution * min(abs(third), 10):
                    kind, exponent = "tricritical", sympy.S.One / min(2, scaling.smoothness)
                jumps = kind == "continuous" and second > 0
            least = 0 if jumps else 10 * float(self.resolution)
            V = self._largest(value, start=1, ignoring=least)
            if least < V:
                if V < 1e-4 and not any(seed < V for seed, _ in self.seeds):
                    self.seeds.append((V / 2, value))
                continue
            yield self._record(kind, value, (0, 0), rising, exponent)

    def folds(self) -> Iterator[Transition]:
        """Jumps at which the largest fixed point meets an unstable one."""
        seen: list[tuple[Any, Any]] = []
        for seed in self.seeds:
            rounded = {self.axis: np.array([float(seed[1])])}
            larger, sharp = descend(self.landscape.cavity, rounded, np.ones(1))
            if sharp[0] and larger[0] > 1.01 * seed[0] + 1e-4:
                continue
            V, value, rising = refined_fold(self.precise, self.axis, *seed, self.top)
            known = any(abs(V / W - 1) + abs(value - x) < 1e-12 for W, x in seen)
            seen.append((V, value))
            if known or not self._within(value) or self._h(V, value)[2] <= 0:
                continue
            if self._largest(value, start=1, ignoring=float(V) * (1 + 1e-5)) <= V * (1 + 1e-5):
                lower = self._largest(value, start=self._just_below(V, value))
                yield self._record("discontinuous", value, (lower, V), rising, 0.5)

    def at_ends(self) -> Iterator[Transition]:
        """What can happen only at an end of the axis: a threshold of zero, or a drop from V = 1."""
        bottom = self.model.axis_range(self.axis)[0]
        if self.low == bottom and self.landscape.scaling.always_percolates:
            point = {self.axis: np.array([self.low])}
            if (
                self.landscape.cavity.derivatives(1e-100, 0, point)[0] < 1e-100
                and self._largest(self.number(bottom), 1) == 0
            ):
                yield self._record(
                    "continuous", self.number(bottom), (0, 0), True, self._exponent_at_zero(), False
                )
        for end, inward in ((self.low, 1), (self.high, -1)):
            residual, slope = self.landscape.cavity.residuals(1.0, 1, {self.axis: np.float64(end)})
            if abs(residual) <= self.landscape.noise and slope < 1e-6:
                value = self.number(exact(end))
                lower = self._largest(value + inward * self.precise.noise**0.5, start=1)
                if self._largest(value, start=1) == 1 and lower < 1 - 1e-6:
                    yield self._record("discontinuous", value, (lower, 1), inward < 0, None, False)

    def check(self, found: list[Transition]) -> None:
        """Solve along the axis, and refuse to answer if V jumps where nothing was found."""
        places = np.array([float(transition.value) for transition in found])
        values = self.landscape.samples(self.axis, 40)[1:-1]
        for _ in range(7):
            V, sharp = descend(self.landscape.cavity, {self.axis: values}, np.ones(len(values)))
            values, V = values[sharp], V[sharp]
            quiet = np.diff(np.searchsorted(places, values)) == 0
            change = np.where(quiet, abs(np.diff(V)), 0)
            if not self.landscape.cavity.heavy_tailed and min(self.model.k, self.model.n) > 1:
                change[quiet & np.diff(V == 0)] = 1
            if change.max(initial=0) < 0.02:
                return
            cell = int(np.argmax(change))
            values = np.linspace(values[cell], values[cell + 1], 17)
            if values[-1] - values[0] < 1e-9 * (self.high - self.low):
                break
        raise ConvergenceError(
            f"V changes abruptly near {self.axis} = {values[0]:.9g}, but no transition could be "
            "located there. Search a narrower range around it."
        )

    def _exponent_at_zero(self) -> sympy.Expr | None:
        """With φ ~ value^s V^power, V ~ value^(s / (1 − power))."""
        scaling = self.landscape.scaling
        if scaling.power == 1:
            return None
        strength = 1 if self.axis == "p_edge" else scaling.edge_power
        if self.axis.startswith("mean"):
            near = {self.axis: self.low + np.array([2.0**-26, 2.0**-27])}
            strength = round(float(-np.diff(self.landscape.gain(1e-30, near))[0] / math.log(2)), 5)
        return exact(strength) / (1 - scaling.power)

    def _h(self, V: Any, value: Any) -> list[Any]:
        return self.precise.residuals(V, 2, {self.axis: value})

    def _within(self, value: Any) -> bool:
        slack = self.precise.noise**0.5
        return bool(
            self.number(exact(self.low)) - slack <= value <= self.number(exact(self.high)) + slack
        )

    def _just_below(self, V: Any, value: Any) -> Any:
        """A point below a fold, but above the next fixed point."""
        gap = V / 100
        while not ((h := self._h(V - gap, value))[0] > 0 > h[1] and h[2] > 0):
            gap /= 8
            if gap < V * self.precise.noise**0.5:
                raise ConvergenceError(f"The jump near {float(value):.6g} is too small to resolve.")
        return V - gap

    def _largest(self, value: Any, start: Any, ignoring: float = 0) -> Any:
        """The largest fixed point up to ``start``, or 0 if there is none above ``ignoring``."""
        point = {self.axis: np.array([float(value)])}
        V, sharp = descend(self.landscape.cavity, point, np.array([float(start)]))
        if V[0] <= ignoring:
            return self.number(0)
        upper = min(start, self.number(V[0]))
        return settle(self.landscape.cavity, self.precise, {self.axis: value}, upper, sharp[0])

    def _record(
        self,
        kind: str,
        value: Any,
        ends: tuple[Any, Any],
        rising: bool,
        exponent: Any,
        confirmable: bool = True,
    ) -> Transition:
        """``ends`` are V on the two sides, the smaller first; ``rising`` puts the larger above."""
        value = min(max(value, self.number(exact(self.low))), self.number(exact(self.high)))
        smaller, larger = (self._state(self.number(V), value) for V in ends)
        below, above = (smaller, larger) if rising else (larger, smaller)
        shown: Any
        power: Any = exponent if exponent is None or self.digits else float(exponent)
        around, confirmed = None, False
        if self.digits:
            shown = Real(value, self.digits)
            around, power = (shown, shown), power and Real(self.number(power), self.digits)
            if confirmable:
                around, confirmed = bracket(
                    self.landscape.model, self.axis, ends[1], value, self.digits
                )
        else:
            shown = self._rounded(value, upward=rising == (kind == "discontinuous"))
        return Transition(
            shown, kind, larger.V, below, above, power, around, confirmed, self.axis, self.model
        )

    def _state(self, V: Any, value: Any) -> State:
        results = [V, *self.precise.observables(V, {self.axis: value})]
        return State(*(Real(x, self.digits) if self.digits else float(x) for x in results))

    def _rounded(self, value: Any, upward: bool) -> float:
        """The nearest float whose decimal lies on the given side."""
        rounded, sign = float(value), 1 if upward else -1
        if sign * (value - self.number(exact(rounded))) > self.precise.noise**0.5:
            return math.nextafter(rounded, sign * math.inf)
        return rounded
