"""`sweep`: a whole curve for one draw of the damage, from one pass of pruning."""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import sympy
from numpy.random import default_rng

from kntheory.common import limits, seeds
from kntheory.common.results import Result, along
from kntheory.common.types import AxisValues, HypergraphLike, JsonObject, NamedColumns, Seed
from kntheory.errors import ParameterError
from kntheory.hypergraphs.conversion import as_hypergraph
from kntheory.hypergraphs.hypergraph import Hypergraph
from kntheory.model import AXES, Model, require_model
from sim.components import largest_components
from sim.damage import draw
from sim.generation import unanchored_hypergraph
from sim.peeling import leaving_levels

_ONCE = np.ones(1)  # the values of a pass along no axis


class LargestComponent(Result):
    """A result whose S and R are those of the largest component."""

    giant_S = property(lambda self: self.S, doc="The largest component's share of all nodes.")
    giant_R = property(lambda self: self.R, doc="Its share of all hyperedges.")

    def to_dict(self) -> JsonObject:
        """The result, with S and R and any errors of theirs under both names."""
        found = super().to_dict()
        names = (name for name in ("S", "R", "S_error", "R_error") if name in found)
        return found | {f"giant_{name}": found[name] for name in names}


@dataclass(frozen=True, eq=False)
class Sweep(LargestComponent):
    """One run along an axis. ``giant_S`` and ``giant_R`` are S and R by the theory's names.

    Attributes:
        values: the values of the axis, in the order given.
        S: the largest component's share of all nodes, at each value.
        R: its share of all hyperedges.
        core_S: the whole core's share of all nodes.
        core_R: its share of all hyperedges.
        nodes: the number of nodes, N.
        axis: the axis.
        model: the model.
    """

    values: np.ndarray
    S: np.ndarray
    R: np.ndarray
    core_S: np.ndarray
    core_R: np.ndarray
    nodes: int
    axis: str
    model: Model

    @property
    def jump_size(self) -> float:
        """The largest change of S between neighbouring values."""
        return float(self._changes.max(initial=0))

    @cached_property
    def jump_position(self) -> float:
        """Midway between the values across which S changes most; nan if it never changes."""
        return self._midway(self._changes)

    @property
    def onset_position(self) -> float:
        """Midway between the values across which the largest component first passes √N nodes."""
        is_large = self.S[self._order] > (self.nodes**-0.5 if self.nodes else 0)
        return self._midway(is_large[1:] != is_large[:-1])

    @cached_property
    def _order(self) -> np.ndarray:
        return self.values.argsort(kind="stable")

    @cached_property
    def _changes(self) -> np.ndarray:
        S = self.S[self._order]
        return abs(S[1:] - S[:-1])

    def _midway(self, changes: np.ndarray) -> float:
        if not len(changes) or not changes[cell := changes.argmax()]:
            return np.nan
        return float(self.values[self._order[cell]] + self.values[self._order[cell + 1]]) / 2

    def columns(self) -> NamedColumns:
        """A row for each value."""
        names = ("S", "R", "core_S", "core_R")
        return along(self.axis, self.values, {x: getattr(self, x) for x in names})


def sweep(
    hypergraph: HypergraphLike, model: Model, axis: str, values: AxisValues, seed: Seed = None
) -> Sweep:
    """Damage a hypergraph step by step, and measure its core at each value of an axis.

    The axis is "p_node", "p_edge", "p_anchor", "theta", or a symbol of the model. The model's
    distributions are not used. A hypergraph keeps its own anchors, except along theta or a symbol
    in it, which draw them anew.

    >>> import kntheory as kn
    >>> sweep([[1, 2], [2, 3], [3, 1], [3, 4]], kn.Model(), "p_edge", [0, 1], seed=1).S.tolist()
    [0.0, 0.75]
    """
    h, course = as_hypergraph(hypergraph), Course(model, axis, checked_values(model, axis, values))
    course.check(h)
    return course.on(h, seeds.generator(seed))


@dataclass(frozen=True)
class Course:
    """The values along an axis, and what every run through them has in common."""

    model: Model
    axis: str
    values: np.ndarray

    def check(self, h: Hypergraph) -> None:
        """Refuse what cannot be done on a given hypergraph."""
        if self._changes_sizes:
            raise ParameterError(
                f"A given hypergraph has its own {self.axis}: use simulate on random ones."
            )
        h.check_model(self._at_start, drawing_anchors=moves_anchors(self.model, self.axis))

    def on(self, h: Hypergraph, rng: np.random.Generator) -> Sweep:
        """One run on a given hypergraph."""
        harsher, place = self._levels
        # Along a symbol, or where a new anchor may save its node, the core may grow or shrink.
        # Then each value needs its own pass, and all use the same random numbers.
        if self.axis not in AXES:
            h = h.with_anchors(None) if moves_anchors(self.model, self.axis) else h
            seed = seeds.integer(rng)
            found = [_shares(h, at, "", _ONCE, default_rng(seed)) for at in self._models]
            return self._as_sweep(np.hstack(found), h.num_nodes)
        if self.axis == "theta" and self.model.p_anchor is not None:
            seed = seeds.integer(rng)
            found = [
                _shares(h, self._at_start, "theta", x, default_rng(seed)) for x in harsher[:, None]
            ]
            return self._as_sweep(np.hstack(found)[:, place], h.num_nodes)
        return self._as_sweep(
            _shares(h, self._at_start, self.axis, harsher, rng)[:, place], h.num_nodes
        )

    def at_random(self, nodes: int, rng: np.random.Generator) -> Sweep:
        """One run on a random hypergraph; or on one for each value, if the sizes change."""
        if not self._changes_sizes:
            return self.on(unanchored_hypergraph(self._at_start, nodes, rng), rng)
        found = [
            _shares(unanchored_hypergraph(at, nodes, rng), at, "", _ONCE, rng)
            for at in self._models
        ]
        return self._as_sweep(np.hstack(found), nodes)

    def _as_sweep(self, curves: np.ndarray, nodes: int) -> Sweep:
        S, R, core_S, core_R = curves
        return Sweep(self.values, S, R, core_S, core_R, nodes, self.axis, self.model)

    @cached_property
    def _changes_sizes(self) -> bool:
        return changes_sizes(self.model, self.axis)

    @cached_property
    def _at_start(self) -> Model:
        return self.model.at(**{self.axis: self.values[0]})

    @cached_property
    def _models(self) -> list[Model]:
        return [self.model.at(**{self.axis: value}) for value in self.values]

    @cached_property
    def _levels(self) -> tuple[np.ndarray, np.ndarray]:
        """The distinct values from the mildest to the harshest, and where each value is there."""
        sign = 1 if self.axis == "theta" else -1
        distinct, place = np.unique(sign * self.values, return_inverse=True)
        return 0 + sign * distinct, place


def changes_sizes(model: Model, axis: str) -> bool:
    """Whether an axis moves the degrees or the cardinalities."""
    in_sizes = model.degree.free_symbols | model.cardinality.free_symbols
    return axis in ("mean_degree", "mean_cardinality") or _is_among(axis, in_sizes)


def moves_anchors(model: Model, axis: str) -> bool:
    """Whether an axis moves the anchors."""
    in_theta = getattr(model.theta, "free_symbols", ())
    return axis == "theta" or _is_among(axis, in_theta)


def _is_among(axis: str, symbols: Iterable[sympy.Symbol]) -> bool:
    """By name, as `Model.at` goes: two symbols may differ only in their assumptions."""
    return axis not in AXES and any(x.name == axis for x in symbols)


def checked_values(model: Model, axis: str, values: AxisValues) -> np.ndarray:
    """The values of a sweep, as floats."""
    values = np.atleast_1d(require_model(model).axis_values(axis, values))
    if values.ndim != 1 or not 0 < len(values) <= limits.SWEEP_POINTS:
        raise ParameterError(f"A sweep takes a list of 1 to {limits.SWEEP_POINTS:,} values.")
    return values


def _shares(
    h: Hypergraph, model: Model, axis: str, values: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """The rows S, R, core_S and core_R, with a column for each level."""
    damage = draw(h, model, axis, values, rng)
    nodes, edges = leaving_levels(h, model.pruning, damage)
    del damage  # frees two bytes a link before the largest arrays are made
    giant, _ = largest_components(h, nodes, edges, len(values))
    shares = np.empty((4, len(values)))
    for side, leaves in enumerate((nodes, edges)):
        core = len(leaves) - np.bincount(leaves, minlength=len(values) + 1).cumsum()[:-1]
        shares[side], shares[2 + side] = giant[:, side], core
        shares[side::2] /= len(leaves) or 1
    return shares
