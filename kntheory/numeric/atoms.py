"""A distribution as a finite list of sizes and weights, accurate to the arithmetic in use."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from kntheory import limits
from kntheory.distributions import Distribution, GeneratingFunction, PowerLaw, Table
from kntheory.errors import ConvergenceError, ParameterError
from kntheory.numeric.arithmetic import Arithmetic, Intervals
from kntheory.numeric.quadrature import SmoothSum
from kntheory.parameters import exact


@dataclass(frozen=True)
class Request:
    """What a sum needs of the atoms.

    Attributes:
        excess: 1 to draw the size through a link.
        order: the weights include this many further falling factors of the size.
        count: the threshold in the summand.
        smooth_from: a size from which the summand has no jump or kink.
        decades: the summand is flat beyond ten to this power.
        mean: the mean of a family, as a column; None for other distributions.
        fraction: what an attack on hubs leaves; None without one.
    """

    excess: int
    order: int
    count: int
    smooth_from: int
    decades: int
    mean: Any
    fraction: Any


@dataclass(frozen=True)
class Atoms:
    """Sizes with their weights, and the share of each that an attack on hubs spares."""

    sizes: np.ndarray
    weights: np.ndarray
    spared: Any = 1


class ListedSizes:
    """Atoms of a distribution whose probabilities can be listed until they are negligible."""

    def __init__(self, distribution: Distribution, arithmetic: Arithmetic, mass: Any) -> None:
        """``mass(size, mean)`` is the probability of one size, if the distribution is a family."""
        self.distribution, self.arithmetic, self.mass = distribution, arithmetic, mass

    def atoms(self, request: Request) -> Atoms:
        """The atoms for one sum."""
        if isinstance(self.arithmetic, Intervals) and not isinstance(self.distribution, Table):
            raise ConvergenceError("Interval arithmetic cannot bound a series that is cut short.")
        sizes, masses = self._listed(request)
        weights = masses * falling(sizes, request.excess + request.order)
        if request.excess:
            mean = (masses * sizes).sum(axis=-1, keepdims=True)
            weights = weights / np.where(mean == 0, 1, mean)
        if request.fraction is None:
            return Atoms(sizes, weights)
        # Counted from the top, so that a fraction of 1 spares even the rarest hub.
        higher = np.cumsum(masses[..., ::-1], axis=-1)[..., ::-1]
        if isinstance(self.arithmetic, Intervals):
            raise ConvergenceError("Interval arithmetic cannot place the cut of an attack.")
        left = np.maximum(higher - (1 - request.fraction), 0)
        return Atoms(sizes, weights, np.minimum(left, masses) / np.where(masses == 0, 1, masses))

    def _listed(self, request: Request) -> tuple[np.ndarray, np.ndarray]:
        if isinstance(self.distribution, Table):
            return self._table
        beyond = request.count + min(request.smooth_from, limits.SUPPORT // 10)
        if isinstance(self.distribution, GeneratingFunction):
            masses = self.distribution.masses(self.arithmetic.digits, request.count)
            return self._array(range(len(masses))), self._array(masses)
        low, high = self.distribution.support
        top = low + math.ceil(float(np.max(request.mean))) + 8
        while top < high and self._matters(top, request.mean):
            top += 1 + top // 8
            if top > limits.SUPPORT:
                raise ParameterError(
                    f"With uneven anchors or damage, {self.distribution!r} needs more than "
                    f"{limits.SUPPORT:,} terms. Lower its mean."
                )
        sizes = range(low, int(min(top + beyond, high)) + 1)
        means = np.ravel(request.mean) if self.arithmetic.dtype is float else np.max(request.mean)
        masses = np.stack([np.ravel(self.mass(size, means) + 0 * means) for size in sizes], -1)
        return self._array(sizes), masses

    def _matters(self, size: int, mean: Any) -> bool:
        return bool(self.mass(size, np.max(mean)) * size**4 > self.arithmetic.epsilon / 100)

    @cached_property
    def _table(self) -> tuple[np.ndarray, np.ndarray]:
        assert isinstance(self.distribution, Table)
        masses = self.distribution.masses
        return self._array(masses), self._array(masses.values())

    def _array(self, values: Any) -> np.ndarray:
        return np.array([self.arithmetic.number(v) for v in values], self.arithmetic.dtype)


class PowerLawSizes:
    """Atoms of a power law of any length. An unbounded one ends in an atom for all the rest."""

    def __init__(self, distribution: PowerLaw, arithmetic: Arithmetic) -> None:
        self.arithmetic, self.low, self.high = arithmetic, distribution.low, distribution.high
        self.exponent = arithmetic.number(exact(distribution.exponent))

    def atoms(self, request: Request) -> Atoms:
        """The atoms for one sum."""
        order, last, spared = request.excess + request.order, self.high, 1
        if request.fraction is not None and np.max(request.fraction) < 1:
            last, spared = self._cut(1 - np.max(request.fraction))
            edge = np.array([self.arithmetic.number(last)])
            sizes, weights = self._moments(order, self.low, last - 1, request)
            sizes = np.concatenate([sizes, edge])
            weights = np.concatenate([weights, falling(edge, order) * edge**-self.exponent])
            spared = np.concatenate([np.ones(len(sizes) - 1, int), [spared]])
        else:
            sizes, weights = self._moments(order, self.low, last, request)
        return Atoms(sizes, weights / self._totals[request.excess], spared)

    def _moments(self, order: int, first: int, last: Any, request: Request) -> tuple[Any, Any]:
        """Sizes, and size^(−exponent) times the falling factorial times the multiplicity."""
        rule = SmoothSum(self.arithmetic, request.count)
        start = max(first, request.count + order + 1, request.smooth_from)
        if isinstance(self.arithmetic, Intervals):
            if last is None or last > limits.SUPPORT // 10:
                raise ConvergenceError("Interval arithmetic cannot bound the quadrature's error.")
            start = last + 1
        if min(start, last or start) - first > limits.SUPPORT:
            raise ParameterError(
                f"On a long power law, a profile must be smooth beyond size {limits.SUPPORT:,}."
            )
        head = rule.term_by_term(first, start - 1 if last is None else min(start - 1, last))
        if last is None:
            flat = request.decades + len(str(start)) + self.arithmetic.digits
            top = self.arithmetic.number(10) ** min(flat, self._most_decades)
            body = rule.onward(start, top)
        else:
            body = rule.between(start, last) if start <= last else (head[0][:0], head[1][:0])
        sizes, counts = (np.concatenate(pair) for pair in zip(head, body, strict=True))
        weights = counts / sizes * sizes ** (order + 1 - self.exponent)
        for i in range(1, order):
            weights = weights * (1 - i / sizes)
        if last is None and self.exponent > order + 1:  # what is left is a geometric series
            weights[-1] /= -self.arithmetic.expm1((order + 1 - self.exponent) * rule.step)
        return sizes, weights

    @property
    def _most_decades(self) -> float:
        return 300 if self.arithmetic.dtype is float else math.inf

    def _sum(self, order: int, first: int) -> Any:
        plain = Request(0, order, 0, 0, len(str(first)), None, None)
        return self._moments(order, first, self.high, plain)[1].sum()

    @cached_property
    def _totals(self) -> tuple[Any, Any]:
        return self._sum(0, self.low), self._sum(1, self.low)

    def _cut(self, removed: Any) -> tuple[int, Any]:
        """The largest degree that an attack leaves, and the share of it that is left."""
        if isinstance(self.arithmetic, Intervals):
            raise ConvergenceError("Interval arithmetic cannot place the cut of an attack.")
        target = removed * self._totals[0]

        def from_size(size: int) -> Any:
            if self.high is None:
                return self.arithmetic.zeta(self.exponent, self.arithmetic.number(size))
            return self._sum(0, size)

        low, high = self.low, self.low + 1
        while from_size(high) > target:
            low, high = high, 2 * high
        while high - low > 1:
            middle = (low + high) // 2
            low, high = (middle, high) if from_size(middle) > target else (low, middle)
        share = (from_size(low) - target) * self.arithmetic.number(low) ** self.exponent
        return low, min(max(share, 0), 1)


def falling(sizes: np.ndarray, order: int) -> Any:
    """size (size − 1) ⋯ with ``order`` factors."""
    return math.prod(sizes - i for i in range(order))
