"""Reports how far the work on one input has come. Only worker processes listen; elsewhere a report does nothing."""

import time
from collections.abc import Callable
from typing import NamedTuple

# The least time between two updates, in seconds.
_INTERVAL = 0.1


class ProgressUpdate(NamedTuple):
    """The state of the progress bar."""

    phase: str
    """What is being done to a single input, such as "copying". Empty when the inputs of a batch are counted."""
    done: int
    total: int | None
    """In the same unit as `done`: bytes, files or tasks. None if it is not known."""


class _ThrottledListener:
    """Passes updates on, but drops those that come too soon after the last."""

    def __init__(self, send: Callable[[ProgressUpdate], None]) -> None:
        self._send = send
        self._last_sent = time.monotonic()

    def update(self, update: ProgressUpdate) -> None:
        if time.monotonic() - self._last_sent >= _INTERVAL:
            self._last_sent = time.monotonic()
            self._send(update)


_listeners: list[_ThrottledListener] = []


def listen(send: Callable[[ProgressUpdate], None]) -> None:
    """Have `send` called with the progress that is reported in this process, a few times a second at most."""
    _listeners.append(_ThrottledListener(send))


def report(phase: str, done: int, total: int | None) -> None:
    """Tell the listeners how far a phase has come. The arguments are the fields of `ProgressUpdate`."""
    for listener in _listeners:
        listener.update(ProgressUpdate(phase, done, total))
