"""Makes SIGTERM stop a run as Ctrl-C does, and lets neither get lost."""

import signal
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager


@contextmanager
def stop_on_signals() -> Iterator[Callable[[], None]]:
    """Raise KeyboardInterrupt on Ctrl-C or SIGTERM, within a ``with`` block.

    Yields
    ------
    callable
        Raises KeyboardInterrupt again if a signal has come. Call it regularly, because Python drops the first
        exception if it lands in a finaliser or in a library's bare ``except``.
    """
    received: list[int] = []

    def raise_if_signalled() -> None:
        if received:
            raise KeyboardInterrupt

    def handle(number: int, frame: object) -> None:
        received.append(number)
        raise_if_signalled()

    previous = {}
    if threading.current_thread() is threading.main_thread():  # No other thread may set handlers.
        for number in (signal.SIGINT, signal.SIGTERM):
            # A shell starts a background job with Ctrl-C ignored, and that stays so.
            if signal.getsignal(number) is not signal.SIG_IGN:
                previous[number] = signal.signal(number, handle)
    try:
        yield raise_if_signalled
    finally:
        for number, handler in previous.items():
            signal.signal(number, handler)
