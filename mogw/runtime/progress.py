"""A progress bar with the time left, for stages that last, and on a terminal only."""

from collections.abc import Iterable
from typing import TypeVar

from tqdm import tqdm

T = TypeVar("T")
_FORMAT = "{desc:<18}{percentage:3.0f}% |{bar:30}| {elapsed} gone, {remaining} left"


def terminal_progress(steps: Iterable[T], stage: str, count: int | None) -> Iterable[T]:
    if not stage:
        return steps
    layout = _FORMAT if count is not None else "{desc} {n}, {elapsed} gone"
    return tqdm(steps, stage, count, leave=False, delay=0.5, disable=None, bar_format=layout)
