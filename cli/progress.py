"""The progress bar."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Callable

from tqdm import tqdm


@contextmanager
def progress_bar(title: str) -> Iterator[Callable[[float], object]]:
    """A function that takes the share done. It draws only on a terminal, and clears up after itself."""
    layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
    with tqdm(desc=title, total=1000, bar_format=layout, leave=False, disable=None) as bar:
        yield lambda share: bar.update(round(share * 1000) - bar.n)
