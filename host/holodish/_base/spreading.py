"""How code that knows nothing of workers lets them share its short jobs."""

from collections.abc import Callable, Sequence
from typing import Protocol, TypeVar

_Item = TypeVar("_Item")
_Result = TypeVar("_Result")


class Spread(Protocol):
    """Gives each item's result, in order. The job may be pickled, and run in another process."""

    def __call__(
        self, stage: str, job: Callable[[_Item], _Result], items: Sequence[_Item]
    ) -> list[_Result]: ...


def in_turn(stage: str, job: Callable[[_Item], _Result], items: Sequence[_Item]) -> list[_Result]:
    return [job(item) for item in items]
