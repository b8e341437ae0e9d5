"""How the measured threshold moves with the size of the hypergraph."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from kntheory import parameters, seeds
from kntheory.errors import ParameterError
from kntheory.model import Model
from kntheory.results import Result
from sim.campaigns import simulate
from sim.statistics import Simulation

# A jump is shifted by N^(−2/3). At a continuous onset S ~ ε², which reaches N^(−1/2) at N^(−1/4).
_EXPONENTS = {"jump": 2 / 3, "onset": 1 / 4}


@dataclass(frozen=True, eq=False)
class FiniteSizeScaling(Result):
    """The threshold at each size, and a fit of ``limit + amplitude * nodes**-exponent`` to it.

    ``limit_error`` is statistical. It does not cover corrections to the assumed exponent.
    """

    nodes: np.ndarray
    threshold: np.ndarray
    threshold_error: np.ndarray
    limit: float
    limit_error: float
    amplitude: float
    exponent: float
    estimator: str
    simulations: tuple[Simulation, ...]
    seed: int
    axis: str
    model: Model

    def columns(self) -> dict[str, Any]:
        """A row for each size."""
        return {name: getattr(self, name) for name in ("nodes", "threshold", "threshold_error")}


def finite_size_scaling(
    model: Model,
    axis: str,
    values: Any,
    nodes: Any,
    runs: int = 20,
    seed: Any = None,
    *,
    estimator: str = "jump",
    exponent: float | None = None,
    **options: Any,
) -> FiniteSizeScaling:
    """Measure a threshold at several sizes, and extrapolate it to infinite size.

    Args:
        model: the model.
        axis: the axis.
        values: a fine grid around the threshold. More values cost little.
        nodes: two or more sizes.
        runs: the runs at each size, two or more.
        seed: as for `simulate`.
        estimator: "jump" for a discontinuous transition: each run's largest jump. "onset" for a
            continuous one: where each run's largest component passes √N nodes.
        exponent: of the shift with size; 2/3 for "jump" and 1/4 for "onset" by default.
        **options: ``workers``, ``executor`` or ``progress``, for `simulate`.
    """
    default = _EXPONENTS[parameters.choice(estimator, "estimator", _EXPONENTS)]
    exponent = (
        default if exponent is None else float(parameters.real(exponent, "exponent", 0.01, 2))
    )
    sizes = sorted({parameters.whole(size, "nodes", 1, 2**62) for size in np.ravel(nodes).tolist()})
    if len(sizes) < 2 or parameters.whole(runs, "runs", 1, 2**62) < 2:
        raise ParameterError("Finite-size scaling needs at least two sizes and two runs.")
    seed = seeds.integer(seed)
    rng = seeds.generator(seed)
    found = tuple(simulate(model, axis, values, size, runs, rng, **options) for size in sizes)
    threshold, error = (
        np.array([getattr(s, f"{estimator}_position{end}") for s in found])
        for end in ("", "_error")
    )
    if np.isnan(threshold).any():
        raise ParameterError(f"Some run has no {estimator} among these values: widen their range.")
    # A position is known only to within its cell of the grid, however many runs agree on it.
    error = np.maximum(error, np.diff(np.unique(found[0].values)).max() / np.sqrt(12 * runs))
    design = (
        np.column_stack([np.ones(len(sizes)), np.array(sizes, float) ** -exponent]) / error[:, None]
    )
    covariance = np.linalg.inv(design.T @ design)
    limit, amplitude = (covariance @ design.T @ (threshold / error)).tolist()
    limit_error = float(np.sqrt(covariance[0, 0]))
    return FiniteSizeScaling(
        np.array(sizes),
        threshold,
        error,
        limit,
        limit_error,
        amplitude,
        exponent,
        estimator,
        found,
        seed,
        axis,
        model,
    )
