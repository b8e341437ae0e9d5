"""Distributions of degree and cardinality. Each serves as either."""

from kntheory.distributions.base import Abstract, Distribution
from kntheory.distributions.custom import GeneratingFunction
from kntheory.distributions.families import (
    Binomial,
    Family,
    Geometric,
    NegativeBinomial,
    Poisson,
    ShiftedPoisson,
)
from kntheory.distributions.power_law import PowerLaw
from kntheory.distributions.tables import Fixed, Table

__all__ = [
    "Abstract",
    "Binomial",
    "Distribution",
    "Family",
    "Fixed",
    "GeneratingFunction",
    "Geometric",
    "NegativeBinomial",
    "Poisson",
    "PowerLaw",
    "ShiftedPoisson",
    "Table",
]
