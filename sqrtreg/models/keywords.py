"""Say where a keyword belongs that a model, or its ``fit``, does not take."""

from collections.abc import Callable
from functools import wraps
from inspect import signature
from typing import Any, TypeVar, cast

Function = TypeVar("Function", bound=Callable[..., Any])


def explains_keywords(method: Function) -> Function:
    """Decorate a model's ``__init__`` or ``fit``, so that an unknown keyword gets a way out."""
    known = _arguments(method)

    @wraps(method)
    def checked(self: Any, *args: Any, **keywords: Any) -> Any:
        for keyword in keywords:
            if keyword not in known:
                raise TypeError(_explain(type(self), method.__name__ == "fit", keyword, known))
        return method(self, *args, **keywords)

    return cast(Function, checked)


def _arguments(method: Callable[..., Any]) -> list[str]:
    return list(signature(method).parameters)[1:]


def _explain(model: Any, is_fit: bool, keyword: str, known: list[str]) -> str:
    name = model.__name__
    advice = f"It takes {', '.join(known)}."
    if keyword in _arguments(model.__init__ if is_fit else model.fit):
        call = f"{name}(..., {keyword}=...)" if is_fit else f"{name}(...).fit({keyword}=...)"
        advice = f"It belongs to {'the model' if is_fit else 'fit'}, as in {call}."
    return f"{name}{'.fit' * is_fit}() got an unexpected keyword argument {keyword!r}. {advice}"
