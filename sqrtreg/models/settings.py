"""A model's settings, which are fixed once it has been built."""

from typing import Any


class ReadOnly:
    """An attribute that can be set once. A later change would never reach the prepared data."""

    def __set_name__(self, owner: type, name: str) -> None:
        self._name = name

    def __get__(self, model: Any, owner: type | None = None) -> Any:
        if model is None:
            return self
        if self._name not in vars(model):
            raise AttributeError(f"{type(model).__name__} has no setting {self._name!r}.")
        return vars(model)[self._name]

    def __set__(self, model: Any, value: Any) -> None:
        if self._name in vars(model):
            raise AttributeError(
                f"`{self._name}` cannot be changed once the model is built. Build another, as in "
                f"{type(model).__name__}(..., {self._name}={value!r})."
            )
        vars(model)[self._name] = value
