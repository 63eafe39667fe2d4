"""What every model shares: its data, from arrays or from a formula."""

from typing import Any, ClassVar, Self

from sqrtreg import _checks, frames, partitioned
from sqrtreg._typing import Floats, Matrix
from sqrtreg.frames.lazy import is_lazy, refuse_lazy
from sqrtreg.frames.unpenalized import may_name_terms
from sqrtreg.models.frequencies import repeat_rows
from sqrtreg.models.settings import ReadOnly

# The arguments with a value for each row. They take part in dropping rows.
PER_ROW = ("weights", "absorb", "freq_weights")


class Model:
    """A response and its regressors."""

    # The arguments that give regressors a part of their own, such as the treatment.
    _roles: ClassVar[tuple[str, ...]] = ()
    # What the response holds: a number, a class label, or many numbers for each row.
    _response: ClassVar[frames.Kind] = "number"
    # Whether the model can do with compressed rows and a few passes, and so takes Dask data.
    _is_compressible: ClassVar[bool] = False

    intercept = ReadOnly()

    def __init__(self, endog: Any, exog: Any, missing: str, /, **per_row: Any) -> None:
        if not isinstance(endog, frames.Dataset):
            roles = {argument: per_row.pop(argument) for argument in self._roles}
            read = self._reader(exog, "exog", {"endog": endog, **per_row, **roles}).from_arrays
            endog = read(
                endog, exog, missing=missing, aligned=per_row, roles=roles, response=self._response
            )
        self._data: frames.Dataset = repeat_rows(endog)

    @classmethod
    def from_formula(
        cls,
        formula: str,
        data: Any,
        subset: Any = None,
        *,
        intercept: bool = True,
        missing: str = "drop",
        eval_env: Any = 0,
        max_size: float = frames.MAX_SIZE,
        **options: Any,
    ) -> Self:
        """Build the model from a formula and a data frame.

        Parameters
        ----------
        formula : str
            A patsy formula in which ``.`` stands for every other column, as in ``"y ~ ."``,
            ``"y ~ . - id"`` or ``"np.log(y) ~ (.)**2"``.
        data : DataFrame or dict
            The data. It is never changed. `SqrtLasso` and `DoubleSelection` also take a Dask
            DataFrame, and never hold its rows.
        subset : array_like, optional
            The rows to use, as a boolean mask or as labels.
        intercept : bool
            False acts like ``- 1`` in the formula.
        missing : {"drop", "raise"}
            What to do with incomplete rows.
        eval_env : int or mapping
            Where to find names that are not columns: 0 is the caller's scope, 1 its caller's.
        max_size : float
            The most entries, rows times columns, that the formula may expand to.
        **options
            The other arguments of the class. Columns named by `weights` or `absorb` are left out
            of ``.``. Terms that `unpenalized` names are added to the formula if it lacks them.

        Returns
        -------
        model
            Call its ``fit`` method.

        Examples
        --------
        >>> import sqrtreg, statsmodels.datasets
        >>> data = statsmodels.datasets.star98.load_pandas().data
        >>> model = sqrtreg.formula.sqrt_lasso("NABOVE ~ . - NBELOW", data=data)
        >>> model.fit().converged
        True
        """
        aligned = {argument: options.get(argument) for argument in PER_ROW}
        roles = {argument: options.get(argument) for argument in cls._roles}
        if may_name_terms(forced := options.get("unpenalized", ())):
            roles["unpenalized"] = forced if isinstance(forced, str | tuple) else list(forced)
        dataset = cls._reader(data, "data", aligned | roles).from_formula(
            formula,
            data,
            subset=subset,
            missing=missing,
            intercept=_checks.flag(intercept, "intercept"),
            eval_env=eval_env + 1 if isinstance(eval_env, int) else eval_env,
            aligned=aligned,
            roles=roles,
            max_size=max_size,
            response=cls._response,
        )
        if "unpenalized" in roles:
            # Saved results hold it as an argument of the model, and so not among the roles.
            options["unpenalized"] = dataset.references(dataset.roles.pop("unpenalized"))
        constructor: Any = cls
        return constructor(dataset, None, intercept=dataset.intercept, **options)

    @property
    def endog(self) -> Floats:
        """The response on the rows used. A label is given by its position among the classes."""
        return self._data.whole_endog()

    @property
    def exog(self) -> Matrix:
        """The regressors on the rows used, without an added intercept."""
        return self._data.whole_exog()

    @property
    def endog_names(self) -> Any:
        """The name of the response, or a list of names if there are many."""
        data = self._data
        return data.endog_name if data.responses is None else data.responses.tolist()

    @property
    def nobs(self) -> int:
        """The number of rows used."""
        return self._data.nobs

    @classmethod
    def _reader(cls, regressors: Any, argument: str, others: dict[str, Any]) -> Any:
        """Return the layer that reads such regressors, or refuse Dask data that would be loaded."""
        if cls._is_compressible and is_lazy(regressors):
            if others.get("freq_weights") is not None:
                raise ValueError(
                    "`freq_weights` does not work on Dask data. `weights` gives the same least "
                    "squares, but counts each row once in the level and the standard errors."
                )
            return partitioned
        for name, value in ({argument: regressors} | others).items():
            refuse_lazy(value, name, cls.__name__)
        return frames
