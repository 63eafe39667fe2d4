"""User input, as arrays or as a formula and a data frame, turned into named arrays."""

from sqrtreg.frames.arrays import from_arrays
from sqrtreg.frames.dataset import Dataset, Encoder
from sqrtreg.frames.factors import Factors, read_factors
from sqrtreg.frames.formula import MAX_SIZE, from_formula
from sqrtreg.frames.responses import Kind

__all__ = [
    "MAX_SIZE",
    "Dataset",
    "Encoder",
    "Factors",
    "Kind",
    "from_arrays",
    "from_formula",
    "read_factors",
]
