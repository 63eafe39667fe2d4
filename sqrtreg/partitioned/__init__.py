"""Data that Dask holds in partitions, read in passes. Dask is imported only once it is given."""

from sqrtreg.partitioned.arrays import from_arrays
from sqrtreg.partitioned.covariance import PartitionedCovariance
from sqrtreg.partitioned.dataset import PartitionedDataset
from sqrtreg.partitioned.formula import from_formula

__all__ = ["PartitionedCovariance", "PartitionedDataset", "from_arrays", "from_formula"]
