"""Cross-validation of the level, and of the penalty's l1 ratio."""

from dataclasses import dataclass
from functools import partial
from numbers import Integral
from typing import Any

import numpy as np
import pandas as pd

from sqrtreg import _checks
from sqrtreg._parallel import Workers
from sqrtreg._progress import with_progress
from sqrtreg._spread import spread
from sqrtreg._typing import Floats, Indices
from sqrtreg.rules.base import LamChoice
from sqrtreg.rules.tuned import Tunable, Tuned

Split = tuple[Indices, Indices]


@dataclass(frozen=True)
class CV(Tuned):
    """The level with the least held-out loss.

    Each fold is standardized on its own training rows, and λ is rescaled to their number.

    Parameters
    ----------
    folds : int, splitter or list
        A number of random folds; a scikit-learn splitter, such as ``TimeSeriesSplit()``; or a list
        of (train, test) positions among the rows used. Without `groups`, random folds share out the
        rows of each class evenly.
    groups : label, array_like or False, optional
        Rows with the same value stay in one fold. A splitter gets them as its ``groups``. By
        default they are the fit's clusters, if it has any: those of the way that has fewer, and
        with no more folds than there are clusters. False deals out single rows even then.
    one_se : bool
        Whether to take the largest level within one standard error of the least loss.
    l1_ratio : list of float, optional
        Values of the penalty's `l1_ratio` to search along with λ.
    seed : int
        The seed of the random folds.
    n_jobs : int, optional
        How many folds to fit at once, through joblib; -1 is one for each core. Threads are used,
        unless ``joblib.parallel_config`` names another backend, such as "dask".
    progress : bool
        Whether work that takes over a few seconds shows a progress bar.
    n_lams, min_ratio
        The levels to compare, as in ``fit_path``.
    """

    folds: Any = 10
    groups: Any = None
    one_se: bool = False
    l1_ratio: Any = None
    seed: int = 0
    n_jobs: int | None = None
    progress: bool = True

    name = "cv"
    source = "cross-validation"

    def __post_init__(self) -> None:
        super().__post_init__()
        _checks.flag(self.one_se, "one_se")
        _checks.count(self.seed, "seed", low=0)
        if isinstance(self.folds, str) or not (
            hasattr(self.folds, "split") or np.iterable(self.folds)
        ):
            _checks.count(self.folds, "folds", low=2)
        elif not hasattr(self.folds, "split"):
            # A generator would be empty on the rule's second use.
            object.__setattr__(self, "folds", list(self.folds))
        if self.l1_ratio is not None and not self._ratios:
            raise ValueError("`l1_ratio` is empty. Give the values to try, or leave it out.")

    @property
    def _ratios(self) -> list[float]:
        given = [] if self.l1_ratio is None else np.ravel(self.l1_ratio).tolist()
        return [_checks.number(ratio, "l1_ratio", high=1, closed=True) for ratio in given]

    def tune(self, model: Tunable) -> LamChoice:
        splits, ratios = self._split(model), self._ratios
        models = [model.with_l1_ratio(ratio) for ratio in ratios] or [model]
        levels = np.array([one.levels(self.n_lams, self.min_ratio) for one in models])
        count, nbytes = len(models) * len(splits), 8 * model.nobs * model.n_penalized
        workers = Workers.read(self.n_jobs, progress=False)
        done = spread(partial(_held_out, models, levels, splits), count, workers, nbytes)
        losses = np.array(list(with_progress(done, count, "folds", self.progress)))
        losses = losses.reshape(len(models), len(splits), -1)

        weights = np.ones(model.nobs) if model.weights is None else model.weights
        sizes = np.array([weights[test].sum() for _, test in splits])
        scores = np.average(losses, axis=1, weights=sizes)
        variance = np.average(np.square(losses - scores[:, None]), axis=1, weights=sizes)
        errors = np.sqrt(variance / max(len(splits) - 1, 1))
        row, best = map(int, np.unravel_index(scores.argmin(), scores.shape))
        close = int((scores[row] <= scores[row, best] + errors[row, best]).argmax())
        lam = float(levels[row, close if self.one_se else best])

        lines = [
            f"Over {len(splits)} folds and {self.n_lams} levels, the {model.measure} is least at "
            f"{levels[row, best]:.5g}: {scores[row, best]:.5g}, with a standard error of "
            f"{errors[row, best]:.2g}.",
            f"The largest level within one standard error of that is {levels[row, close]:.5g}"
            + (", and is the one used." if self.one_se else "."),
        ]
        if self.groups is None and self._groups(model) is not None:
            lines.append("The rows of a cluster stay in one fold.")
        inputs = {
            "folds": len(splits),
            "one_se": self.one_se,
            "lam_min": float(levels[row, best]),
            "lam_one_se": float(levels[row, close]),
            "measure": model.measure,
        }
        curve = {"lam": levels.ravel(), "score": scores.ravel(), "se": errors.ravel()}
        if ratios:
            inputs["l1_ratio"], curve["l1_ratio"] = ratios[row], np.repeat(ratios, self.n_lams)
            lines.append(f"Of the {len(ratios)} values of l1_ratio, {ratios[row]:g} did best.")
        return LamChoice(lam, self.name, self.source, inputs, "\n".join(lines), curve=curve)

    def _split(self, model: Tunable) -> list[Split]:
        n, groups = model.nobs, self._groups(model)
        if isinstance(self.folds, Integral):
            count = int(self.folds)
            if groups is not None and self.groups is None:
                count = min(count, int(groups.max()) + 1)
            units = np.arange(n) if groups is None else pd.factorize(groups)[0]
            strata = pd.factorize(model.strata)[0] if groups is None else None
            return _random_folds(units, strata, count, self.seed)
        splits = self.folds
        if hasattr(splits, "split"):
            splits = splits.split(np.empty((n, 1)), model.strata, groups)
        checked = [_check_split(split, n) for split in splits]
        if not checked:
            raise ValueError("`folds` gives no splits. Give a number of folds, or a splitter.")
        return checked

    def _groups(self, model: Tunable) -> np.ndarray | None:
        """Return the labels of the rows that stay together."""
        if self.groups is None:
            return model.clusters if _takes_groups(self.folds) else None
        if self.groups is False:
            return None
        groups = model.align(self.groups, "groups").ravel()
        if len(groups) != model.nobs:
            raise ValueError("`groups` must be one column, with a label for each row.")
        return groups


def _takes_groups(folds: Any) -> bool:
    """Tell whether the folds can follow groups. scikit-learn warns if a splitter would not."""
    if hasattr(folds, "get_metadata_routing"):
        return bool(folds.get_metadata_routing().consumes("split", ["groups"]))
    return isinstance(folds, Integral)


def _held_out(models: list[Tunable], levels: Floats, splits: list[Split], job: int) -> Floats:
    row, fold = divmod(job, len(splits))
    return models[row].held_out(levels[row], *splits[fold])


def _random_folds(units: Indices, strata: Indices | None, count: int, seed: int) -> list[Split]:
    """Deal the units, which are rows or groups of rows, into `count` folds, stratum by stratum."""
    n_units = int(units.max()) + 1
    if count > n_units:
        raise ValueError(
            f"`folds` is {count}, but there are only {n_units} rows or groups to share among them. "
            f"Use rules.CV(folds={n_units}) or fewer."
        )
    turns = np.random.default_rng(seed).permutation(n_units)
    if strata is not None:
        turns = np.lexsort((turns, strata)).argsort()
    folds = (turns % count)[units]
    return [((folds != fold).nonzero()[0], (folds == fold).nonzero()[0]) for fold in range(count)]


def _check_split(split: Any, n: int) -> Split:
    try:
        train, test = (np.arange(n)[np.asarray(part)] for part in split)
    except (TypeError, ValueError, IndexError):
        train = test = np.empty(0, np.intp)
    if train.ndim != 1 or not train.size or not test.size or np.isin(test, train).any():
        raise ValueError(
            f"`folds` must give pairs (train, test) of separate, nonempty sets of positions among "
            f"the {n} rows used. To split by a label for each row, pass it as `groups`."
        )
    return train, test
