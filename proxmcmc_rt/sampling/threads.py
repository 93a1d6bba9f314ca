"""Compiled work on threads, so that the caller stays free to answer Ctrl-C."""

import os
from collections import deque
from collections.abc import Callable, Iterable
from threading import Thread
from typing import TypeVar

Item = TypeVar("Item")
Value = TypeVar("Value")

# Windows delivers Ctrl-C only between waits.
_WAIT_SECONDS = 0.1


def available_cores() -> int:
    """The number of cores that this process may use."""
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


def map_on_threads(
    function: Callable[[Item], Value], items: Iterable[Item], cores: int
) -> list[Value]:
    """Apply a function to each item on at most `cores` threads, and keep the order.

    On Ctrl-C the calls under way are left to end by themselves and no other begins. The threads
    are daemons, unlike those of concurrent.futures, so an exit does not wait for the compiler.
    """
    waiting = deque(enumerate(items))
    values: dict[int, Value] = {}
    errors: list[BaseException] = []

    def work() -> None:
        while not errors:
            try:
                index, item = waiting.popleft()
            except IndexError:
                return
            try:
                values[index] = function(item)
            except BaseException as error:
                errors.append(error)

    threads = [Thread(target=work, daemon=True) for _ in range(min(cores, len(waiting)))]
    try:
        for thread in threads:
            thread.start()
        for thread in threads:
            while thread.is_alive():
                thread.join(_WAIT_SECONDS)
    finally:
        waiting.clear()
    if errors:
        raise errors[0]
    return [values[index] for index in range(len(values))]


def call_on_thread(function: Callable[[], Value]) -> Value:
    """Call a function that may spend seconds in the compiler, where Ctrl-C is not heard."""
    return map_on_threads(lambda call: call(), [function], cores=1)[0]
