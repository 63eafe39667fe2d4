"""Preparing a model whose rows are known through their triangular factor, as Dask data are."""

from dataclasses import replace
from typing import Any

import numpy as np

from sqrtreg._typing import Floats
from sqrtreg.design import Intercept, Unpenalized
from sqrtreg.design.compressed import Compressed
from sqrtreg.design.standardize import ROUNDING
from sqrtreg.frames import Dataset
from sqrtreg.models import arguments
from sqrtreg.models.prepared import Prepared
from sqrtreg.partitioned import PartitionedCovariance, PartitionedDataset
from sqrtreg.partitioned.results import CompressedParameters
from sqrtreg.penalties.layout import Layout
from sqrtreg.rules.covariance import Covariance
from sqrtreg.rules.cross_validation import CV
from sqrtreg.rules.table import get_rule


class CompressedPrepared(Prepared):
    """`Prepared`, with each vector held as its coordinates. The weights are already in those."""

    def __init__(
        self, data: PartitionedDataset, intercept: bool, scaled: bool, unpenalized: Any
    ) -> None:
        self._floor = ROUNDING * abs(data.endog[0]) * intercept * data.nobs**0.5
        coordinates = data.triangle.columns(centered=intercept)
        exog = Compressed(coordinates[:, :-1], data.exog[0] * intercept, data.nobs, data.evidence)
        self._check_finite(data, coordinates[:, -1])
        # The constant is gone already, so the columns are taken as they are.
        held = replace(data, endog=coordinates[:, -1], exog=exog)
        super().__init__(held, False, scaled and unpenalized is None)
        self.data = data
        self.parameters = CompressedParameters(**vars(self._arrange(intercept, intercept)))
        if data.reader.weights is not None:
            self.parameters.weights = np.empty(0)  # as in results that are saved without data
        constant = np.eye(1, len(coordinates))[0] * len(coordinates) ** 0.5
        self.unpenalized = Intercept(constant, data.nobs) if intercept else Unpenalized(data.nobs)
        if unpenalized is not None:
            self._is_plain = False
            self._partial_out(unpenalized, scaled)
            self.layout = Layout(data.exog.shape[1], self.columns.kept, data.exog_names, data.terms)

    def _rounding_in_response(self, intercept: bool) -> float:
        return self._floor

    @staticmethod
    def _check_finite(data: PartitionedDataset, response: Floats) -> None:
        """Name a product that overflowed, before it is blamed on the response that follows it."""
        if not np.isfinite(response).all():
            is_finite = np.isfinite(data.triangle.factor[:, 1:-1]).all(axis=0)
            if not is_finite.all():
                data.refuse_nonfinite(int(is_finite.argmin()))


def prepare(
    data: Dataset, intercept: bool, scaled: bool, unpenalized: Any, absorb: Any
) -> Prepared:
    """Return the data in the solver's terms, whether its rows are in memory or compressed."""
    if isinstance(data, PartitionedDataset):
        return CompressedPrepared(data, intercept, scaled, unpenalized)
    return Prepared(data, intercept, scaled, unpenalized, absorb)


def refuse_folds(data: Dataset, lam: Any) -> None:
    """Raise if `lam` asks for cross-validation of compressed rows."""
    if isinstance(data, PartitionedDataset) and isinstance(get_rule(lam), CV):
        raise ValueError(
            "lam='cv' does not work on Dask data, since its folds need the rows. Use the default "
            "rule, or lam='aic', which comes close to cross-validation on tall data."
        )


def read_covariance(
    data: Dataset, cov_type: Any, cov_kwds: Any, groups_as: str = "groups"
) -> Covariance:
    """Do as `arguments.read_covariance`, with passes for the sums if the rows are compressed."""
    if not isinstance(data, PartitionedDataset):
        return arguments.read_covariance(data, cov_type, cov_kwds, groups_as)
    name = arguments.SPELLINGS.get(str(cov_type).lower())
    if name == "CR3":
        raise ValueError(
            "`cluster` and cov_type='CR3' do not work on Dask data, since they need each cluster's "
            "rows together. Use cov_type='cluster', which is as good with hundreds of clusters."
        )
    if name in ("HAC", "hac-panel", "hac-groupsum", "EWC"):
        raise ValueError(
            f"cov_type={name!r} does not work on Dask data, since its sums run across partitions. "
            "Use cov_type='cluster', with panels or long blocks of time as the groups."
        )
    found = arguments.read_covariance(data, cov_type, cov_kwds, groups_as)
    if not found.is_robust:
        return found
    groups = cov_kwds["groups"] if found.clusterings else None
    return PartitionedCovariance.like(found, data, groups)
