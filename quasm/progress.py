"""Progress bars, shown only on a terminal; and counts in words, for messages."""

import sys
from collections.abc import Collection, Iterable
from typing import TypeVar

Item = TypeVar("Item")
_shown = False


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
