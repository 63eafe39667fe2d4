"""Teaching patsy's stateful transforms from all the partitions."""

from collections.abc import Hashable, Iterator
from typing import Any, NamedTuple

import numpy as np

from sqrtreg.frames.expressions import Expression
from sqrtreg.frames.patsy_private import BS, Center, Standardize, plan_learning, rebuild_patsy
from sqrtreg.partitioned.reader import Reading

# These learn from moments, which is all that a partition has to send.
_BY_MOMENTS = (Center, Standardize)


class Lesson(NamedTuple):
    """What one transform needs to see: `call` evaluates its arguments, and sums them up."""

    key: Hashable
    call: Expression

    def take(self, reading: Reading) -> list[Any]:
        """Return the summary of one partition, if it has rows to learn from."""
        usable = reading.complete | self.call.sees_gaps
        if not usable.any():
            return []
        frame = reading.frame
        inputs = {name: frame[name][usable] for name in self.call.inputs.values()}
        return [self.call.evaluate(inputs)]


class Course:
    """The rounds in which an expression's transforms learn, those inside others first."""

    def __init__(self, expression: Expression) -> None:
        self._expression = expression
        self._plan = plan_learning(expression.code, expression.constants)
        self._rounds = list(self._plan.rounds)
        self._learned: dict[str, Any] = {}

    def lessons(self) -> Iterator[Lesson]:
        """Yield the lessons of the next round."""
        expression = self._expression
        for name, code in self._rounds[0].items() if self._rounds else []:
            constants = expression.constants | self._learned
            constants[name] = _Listener(type(self._plan.transforms[name]))
            call = Expression(expression.code, expression.inputs, constants, expression.sees_gaps)
            call.runnable = code
            yield Lesson((expression.code, name), call)

    def learn(self, summaries: dict[Hashable, list[Any]]) -> Expression | None:
        """Finish a round, and return the expression that has learned if it was the last."""
        expression = self._expression
        for name in self._rounds.pop(0) if self._rounds else []:
            transform = self._plan.transforms[name]
            try:
                self._learned[name] = _teach(transform, summaries[expression.code, name])
            except (ValueError, TypeError) as error:
                raise ValueError(f"{expression.code} cannot be evaluated: {error}") from error
        return None if self._rounds else expression.having(self._plan.runnable, self._learned)


class _Listener(NamedTuple):
    """Stands in for a transform of this `kind` on one partition."""

    kind: type

    def memorize_chunk(self, *values: Any, **settings: Any) -> Any:
        if self.kind in _BY_MOMENTS:
            columns = np.asarray(values[0] if values else settings["x"], np.longdouble)
            columns = columns.reshape(len(columns), -1)
            mean = columns.mean(axis=0)
            return len(columns), mean, np.square(columns - mean).sum(axis=0)
        if self.kind is BS and len(values) == 1 and settings.get("df") is None:
            # With no quantiles to find, it learns only the range.
            return (np.array([np.min(values[0]), np.max(values[0])]),), settings
        return tuple(np.asarray(v) if hasattr(v, "iloc") else v for v in values), settings


def _teach(transform: Any, summaries: list[Any]) -> Any:
    if type(transform) not in _BY_MOMENTS:
        for values, settings in summaries:
            transform.memorize_chunk(*values, **settings)
        transform.memorize_finish()
        return transform
    counts, means, squares = map(np.array, zip(*summaries, strict=True))
    count, total = int(counts.sum()), counts @ means
    if type(transform) is Center:
        return rebuild_patsy("center", sum=total, count=count)
    spread = squares.sum(axis=0) + counts @ np.square(means - total / count)
    return rebuild_patsy("standardize", count=count, mean=total / count, sum_of_squares=spread)
