"""Tails that have no closed form, summed size by size."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import sympy

from kntheory.distributions import Distribution, PowerLaw
from kntheory.numeric.arithmetic import Arithmetic
from kntheory.numeric.atoms import Atoms, ListedSizes, PowerLawSizes, Request
from kntheory.profiles import Profile
from kntheory.theory.scaling import is_unbounded

_CELLS_AT_ONCE = 2**20


@dataclass(frozen=True)
class Summand:
    """One tail, compiled: ``parts(size, theta, p, *values)`` gives (weight, a, b, lost).

    ``theta`` and ``p`` are the profiles at that size, and ``targeted`` says whether p is used.
    """

    at_least: bool
    excess: int
    order: int
    targeted: bool
    parts: Callable[..., Any]


class SizeSum:
    """Sums over the degree or the cardinality of one model, in one arithmetic."""

    def __init__(
        self,
        distribution: Distribution,
        profiles: tuple[Profile | None, Profile | None],
        arithmetic: Arithmetic,
        mass: Any,
    ) -> None:
        self.profiles, self.arithmetic = profiles, arithmetic
        self.smooth_from = max([0, *(p.smooth_from for p in profiles if p)])
        self.unbounded = is_unbounded(distribution)
        self.source: ListedSizes | PowerLawSizes = (
            PowerLawSizes(distribution, arithmetic)
            if isinstance(distribution, PowerLaw)
            else ListedSizes(distribution, arithmetic, mass)
        )
        self._prepared: dict[Request, tuple[Atoms, list[Any]]] = {}

    def __call__(self, summand: Summand, count: int, mean: Any, fraction: Any, *values: Any) -> Any:
        """The tail at ``count``, for parameters and values that broadcast together."""
        given = [mean, fraction if summand.targeted else None, *values]
        shape = np.broadcast_shapes(*map(np.shape, given))
        columns = [
            np.broadcast_to(x, shape).reshape(-1, 1) if np.ndim(x) else self._scalar(x)
            for x in given
        ]
        result = np.zeros(math.prod(shape), self.arithmetic.dtype)
        # On a power law each attack has a quadrature of its own.
        alone = np.ndim(given[1]) and isinstance(self.source, PowerLawSizes)
        start, rows = 0, 1 if alone else 256
        while start < len(result):
            chunk = [x[start : start + rows] if np.ndim(x) == 2 else x for x in columns]
            result[start : start + rows], width = self._rows(summand, count, *chunk)
            start, rows = start + rows, 1 if alone else 1 + _CELLS_AT_ONCE // (width + 1)
        return result.reshape(shape)[()]

    def _scalar(self, value: Any) -> Any:
        # Inside an array, an mpmath number does not try to convert the arrays it meets.
        return value if value is None else np.array(value, self.arithmetic.dtype).reshape(1)

    def _rows(
        self, summand: Summand, count: int, mean: Any, fraction: Any, *values: Any
    ) -> tuple[Any, int]:
        decades = self._decades(summand, values) if self.unbounded else 0
        request = Request(
            summand.excess, summand.order, count, self.smooth_from, decades, mean, fraction
        )
        atoms, profiles = self._atoms(request)
        weight, a, b, lost = summand.parts(atoms.sizes, *profiles, *values)
        arithmetic, others = self.arithmetic, atoms.sizes - summand.excess - summand.order
        law = arithmetic.binomial_tail if summand.at_least else arithmetic.binomial_mass
        terms = arithmetic.power(a + b, lost, others) * law(count, others, arithmetic.share(a, b))
        # A weight of a high moment may overflow where the term is 0.
        terms = np.where(terms == 0, 0, atoms.weights * terms)
        return (terms * weight).sum(axis=-1), len(atoms.sizes)

    def _decades(self, summand: Summand, values: tuple[Any, ...]) -> int:
        """The size, as a power of ten, from which a neighbour that is not absent is certain."""
        _, a, _, lost = summand.parts(1, 0, 0, *values)
        present = np.ravel(a + lost)
        least = min(present[present > 0], default=1)
        return 5 * math.ceil(-float(self.arithmetic.log(least)) / math.log(10**5))

    def _atoms(self, request: Request) -> tuple[Atoms, list[Any]]:
        """The atoms large enough to matter, with the profiles at their sizes."""
        varies = np.size(request.mean) > 1 or np.size(request.fraction) > 1
        key = replace(request, mean=_first(request.mean), fraction=_first(request.fraction))
        if not varies and key in self._prepared:
            return self._prepared[key]
        atoms = self.source.atoms(request)
        large = np.asarray(atoms.sizes >= request.excess + request.order + request.count, bool)
        large &= np.any(np.atleast_2d(atoms.weights != 0), axis=0)
        spared = atoms.spared[..., large] if np.ndim(atoms.spared) else atoms.spared
        atoms = Atoms(atoms.sizes[large], atoms.weights[..., large], spared)
        theta, p = (self._profile(profile, atoms.sizes) for profile in self.profiles)
        prepared = atoms, [theta, spared if p is None else p]
        if not varies:
            if len(self._prepared) > 200:
                self._prepared.clear()
            self._prepared[key] = prepared
        return prepared

    def _profile(self, profile: Profile | None, sizes: np.ndarray) -> Any:
        if profile is None or self.arithmetic.dtype is float:
            return profile and profile(sizes)
        digits = self.arithmetic.digits
        at = (int(s) if s == int(s) else sympy.Float(str(s), digits) for s in sizes)
        return np.array([self.arithmetic.number(profile.at(size)) for size in at], object)


def _first(values: Any) -> Any:
    return None if values is None else values.flat[0]
