"""Ctrl-C and SIGTERM, kept from landing halfway through a change to a run's records."""

import signal
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from types import FrameType

STOP_SIGNALS = (signal.SIGINT, signal.SIGTERM)

Handler = Callable[[int, FrameType | None], None]


@contextmanager
def handling(numbers: Iterable[int], handler: Handler) -> Iterator[None]:
    """Install a handler for a while. Only the main thread gets signals; elsewhere do nothing."""
    replaced = {}
    try:
        if threading.current_thread() is threading.main_thread():
            for number in numbers:
                # None stands for a handler set outside Python, which could not be put back.
                if signal.getsignal(number) is not None:
                    replaced[number] = signal.signal(number, handler)
        yield
    finally:
        for number, previous in replaced.items():
            signal.signal(number, previous)


@contextmanager
def signals_held() -> Iterator[None]:
    """Deliver Ctrl-C and SIGTERM only once the block has ended."""
    held: list[int] = []
    with handling(STOP_SIGNALS, lambda number, frame: held.append(number)):
        yield
    for number in held[:1]:
        signal.raise_signal(number)


def exit_on_signal(number: int, frame: FrameType | None) -> None:
    """A handler that unwinds the stack, and exits with the shell's status for that signal."""
    raise SystemExit(128 + number)


@contextmanager
def unwinding_on_sigterm() -> Iterator[None]:
    """Let SIGTERM run clean-up code, unless the program has its own way with that signal."""
    unclaimed = signal.getsignal(signal.SIGTERM) == signal.SIG_DFL
    with handling([signal.SIGTERM] if unclaimed else [], exit_on_signal):
        yield
