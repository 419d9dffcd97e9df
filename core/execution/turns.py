"""Threads that take turns, except at long work on whole arrays.

numpy lets go of Python's lock in every operation. Where those are short, handing the lock over takes longer
than they do, and two threads are slower than one.
"""

from __future__ import annotations

import threading
from collections.abc import Iterator
from contextlib import contextmanager

_thread = threading.local()  # its `turn` is the lock that it holds, if any


@contextmanager
def in_turn(turn: threading.Lock) -> Iterator[None]:
    with turn:
        _thread.turn = turn
        try:
            yield
        finally:
            _thread.turn = None


@contextmanager
def out_of_turn() -> Iterator[None]:
    """Lets the next thread have its turn meanwhile, so no lock may be held around it."""
    turn = getattr(_thread, "turn", None)
    if turn is None:
        yield
        return
    _thread.turn = None
    turn.release()
    try:
        yield
    finally:
        turn.acquire()
        _thread.turn = turn
