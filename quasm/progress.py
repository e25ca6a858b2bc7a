"""Progress bars, shown only on a terminal; and counts in words, for messages."""

import logging
import sys
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager
from typing import TypeVar

Item = TypeVar("Item")
_shown = False

# Each gives what a user must be told if the process is stopped now.
last_words: list[Callable[[], str]] = []


def show_progress(shown: bool) -> None:
    global _shown
    _shown = shown


def track(items: Iterable[Item], unit: str, total: int | None = None) -> Iterable[Item]:
    """Pass `items` through, counting them on stderr once the loop has taken a second."""
    if not _shown:
        return items
    from tqdm import tqdm

    bar: Iterable[Item] = tqdm(items, unit, total, leave=False, file=sys.stderr, unit="", delay=1)
    return bar


def listed(names: Collection[str], most: int = 5) -> str:
    shown = ", ".join(list(names)[:most])
    return shown + f" and {len(names) - most:,} more" * (len(names) > most) or "none"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


@contextmanager
def quietly() -> Iterator[None]:
    """For work that is repeated on a variant, and would say the same again."""
    logger = logging.getLogger("quasm")
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        yield
    finally:
        logger.setLevel(level)
