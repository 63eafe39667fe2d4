"""Saving, loading and pickling, through a record that outlives the classes behind it."""

import os
import pickle
import shutil
from abc import ABC, abstractmethod
from pathlib import Path
from types import SimpleNamespace
from typing import IO, Any, ClassVar, Self, TypeAlias
from uuid import uuid4

from sqrtreg import _checks
from sqrtreg.frames.plain import from_plain, to_plain
from sqrtreg.results import records
from sqrtreg.results.parameters import Parameters
from sqrtreg.results.records import Record

# Raise it when an earlier release could not read a new record, and keep reading every older one.
VERSION = 2
PROTOCOL = 4
# The one name of this package that a pickle holds.
ENTRY_POINT = ("sqrtreg.results", "restore")
NEEDS_DATA = (
    "needs the data, which remove_data dropped from these results. Fit again, or load a copy that "
    "was saved with its data."
)

File: TypeAlias = str | os.PathLike[str] | IO[bytes]


class ModelNames:
    """What remains of a model after `remove_data`: the names that ``summary_col`` reads from it."""

    def __init__(self, endog_names: str, exog_names: list[str]) -> None:
        self.endog_names, self.exog_names = endog_names, exog_names
        self.data = SimpleNamespace(param_names=exog_names)

    def __getattr__(self, name: str) -> Any:
        if name.startswith("_"):
            raise AttributeError(name)
        raise ValueError(f"`model.{name}` {NEEDS_DATA}")


class Results(ABC):
    """What all results share: their model, and the means to save them."""

    # By public name, which is how a record says what it is.
    _classes: ClassVar[dict[str, type["Results"]]] = {}

    def __init_subclass__(cls) -> None:
        cls._classes.setdefault(cls.__name__, cls)

    def __init__(self, model: Any, parameters: Parameters) -> None:
        self._model = model  # or its record until it is needed, or None without the data
        self._parameters = parameters
        self._data = parameters.data

    @property
    def model(self) -> Any:
        """The model that was fitted."""
        # Results with standard errors can go into summary_col, and have names for their estimates.
        if self._model is None and (names := getattr(self, "_texts", None)) is not None:
            return ModelNames(self._data.endog_name, names)
        self._require_data("`model`")
        if isinstance(self._model, dict):
            self._model = records.rebuild_model(self._model, self._parameters)
        return self._model

    def save(self, fname: File, remove_data: bool = False) -> None:
        """Save the results, in a form that every later release can load.

        Parameters
        ----------
        fname : str, path or binary file
            Where to write. A file at that path is replaced only once the new one is complete.
        remove_data : bool
            Whether to leave out of the file what `remove_data` drops. These results keep it.
        """
        saved = self._without_data() if _checks.flag(remove_data, "remove_data") else self
        if isinstance(fname, str | os.PathLike):
            _replace(Path(fname).resolve(), saved)
        else:
            _dump(saved, _binary(fname, "write"))

    @classmethod
    def load(cls, fname: File) -> Self:
        """Load results of this class. The file is a pickle, so load only what you trust.

        Parameters
        ----------
        fname : str, path or binary file
            What `save` or ``pickle.dump`` wrote.

        Returns
        -------
        results
        """
        results = load(fname)
        if not isinstance(results, cls):
            raise TypeError(
                f"`fname` holds {type(results).__name__}, not {cls.__name__}. Use sqrtreg.load."
            )
        return results

    def remove_data(self) -> None:
        """Drop the model and everything with an entry per row.

        The estimates, the summary and predictions for new rows remain. The model itself is not
        changed, nor are other results of it.
        """
        self.__dict__ = vars(self._without_data())

    def __reduce__(self) -> tuple[Any, ...]:
        return restore, (to_plain(self._record(with_data=self._model is not None)),)

    @abstractmethod
    def _describe(self, with_data: bool) -> Record:
        """Return what was estimated. Without the data, add what the summary takes from them."""

    @abstractmethod
    def _rebuild(self, model: Any, parameters: Parameters, record: Record) -> None:
        """Do as the constructor, from what `_describe` returned."""

    def _require_data(self, subject: str) -> None:
        if self._model is None:
            raise ValueError(f"{subject} {NEEDS_DATA}")

    def _record(self, with_data: bool) -> Record:
        with_data = with_data and self._data.holds_rows
        model = self._model if with_data else None
        if not isinstance(model, dict | None):
            model = records.describe_model(model, self._parameters)
        return {
            "version": VERSION,
            "class": type(self).__name__,
            "model": model,
            "design": records.describe_design(self._parameters, with_data),
            "fit": self._describe(with_data),
        }

    def _without_data(self) -> "Results":
        return _from_record(self._record(with_data=False))


def load(fname: File) -> Any:
    """Load saved results of any class. The file is a pickle, so load only what you trust.

    Parameters
    ----------
    fname : str, path or binary file
        What ``results.save`` or ``pickle.dump`` wrote, in this release or an earlier one.

    Returns
    -------
    results

    Raises
    ------
    ValueError
        If the file is incomplete, holds something else, or comes from a later release.
    """
    if isinstance(fname, str | os.PathLike):
        with open(fname, "rb") as file:
            return load(file)
    reader = _Reader(_binary(fname, "read"))
    try:
        content = reader.load()
    except (pickle.UnpicklingError, EOFError, ValueError, LookupError, OverflowError, MemoryError):
        content = None
    if reader.record is None or content is not reader.record:
        raise ValueError(
            f"{getattr(fname, 'name', '`fname`')} is incomplete, or does not hold sqrtreg results. "
            "Give a file that results.save wrote."
        )
    return restore(content)


def restore(record: Record) -> Any:
    """Rebuild results from their record. Pickles call this, so it keeps its name for good."""
    if record["version"] > VERSION or record["class"] not in Results._classes:
        raise ValueError(
            f"These {record['class']} were saved by a newer sqrtreg, in format version "
            f"{record['version']}. This one reads up to version {VERSION}. Upgrade sqrtreg."
        )
    return _from_record(from_plain(record))


restore.__module__ = ENTRY_POINT[0]


def _from_record(record: Record) -> Results:
    results = object.__new__(Results._classes[record["class"]])
    results._rebuild(record["model"], records.rebuild_design(record["design"]), record["fit"])
    return results


class _Reader(pickle.Unpickler):
    """Reads a record, and gives up on a foreign pickle at the first name that it asks for."""

    record: Record | None = None
    _is_ours = False

    def find_class(self, module: str, name: str) -> Any:
        if (module, name) == ENTRY_POINT:
            self._is_ours = True
            return self._keep
        if not self._is_ours:
            raise pickle.UnpicklingError
        try:
            return super().find_class(module, name)
        except (ImportError, AttributeError) as error:
            raise ImportError(
                f"The saved results use {module}.{name}. Define or install it, and load again."
            ) from error

    def _keep(self, record: Record) -> Record:
        self.record = record
        return record


def _binary(file: Any, method: str) -> IO[bytes]:
    if not hasattr(file, method) or hasattr(file, "encoding"):
        raise TypeError(
            f"`fname` must be a path, or a file opened in binary mode, not {type(file).__name__}."
        )
    return file


def _dump(results: Results, file: IO[bytes]) -> None:
    try:
        pickle.dump(results, file, PROTOCOL)
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise pickle.PicklingError(
            f"The results cannot be saved: {error}. Define the formula's functions and any "
            "penalty of your own by name, at the top level of a module."
        ) from error


def _replace(path: Path, results: Results) -> None:
    """Write beside `path` and rename, so that a failure leaves what was there."""
    if not path.parent.is_dir():
        raise FileNotFoundError(f"`fname` is in {path.parent}, which is not a folder. Create it.")
    if path.exists() and not path.is_file():
        raise ValueError(f"`fname` is {path}, which is not a regular file. Give a file's name.")
    temporary = path.with_name(f".{uuid4().hex}.tmp")
    try:
        with temporary.open("xb") as file:
            if path.exists():
                shutil.copymode(path, temporary)
            _dump(results, file)
            file.flush()
            os.fsync(file.fileno())
        temporary.replace(path)
    finally:
        temporary.unlink(missing_ok=True)
