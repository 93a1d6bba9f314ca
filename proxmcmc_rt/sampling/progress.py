"""Progress on standard error: a bar on a terminal, and otherwise occasional plain lines."""

import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import NamedTuple

from numba.core import event

# Plain lines come at doubling intervals, so a long job's log stays short.
FIRST_LINE_SECONDS = 2.0
_LONGEST_SILENCE = 300.0


class Status(NamedTuple):
    stage: str
    done: int  # steps of each chain, warm-up included
    total: int
    seconds_left: float
    open_ended: bool  # whether `total` is only the next look at convergence
    ess: float | None  # on the worst day, at the last look
    unit: str = "step"

    def describe(self) -> str:
        until = "to the next check" if self.open_ended else "left"
        ess = "" if self.ess is None else f", ESS {self.ess:,.0f}"
        return f"{self.done / self.total:.0%}, {describe_seconds(self.seconds_left)} {until}{ess}"


class Progress:
    """Shows nothing."""

    visible = False

    def update(self, status: Status) -> None:
        """Take note of where the run is."""

    def say(self, message: str) -> None:
        """Show a line that stays."""

    def close(self) -> None:
        """Give the screen back."""


class PlainLines(Progress):
    visible = True

    def __init__(self) -> None:
        self._silence = FIRST_LINE_SECONDS
        self._next_line: float | None = None

    def update(self, status: Status) -> None:
        now = time.monotonic()
        if self._next_line is None:
            self._next_line = now + self._silence
        if now >= self._next_line:
            place = f"{status.unit} {status.done:,} of {status.total:,}"
            self.say(f"{status.stage}: {place}, {status.describe()}")
            self._silence = min(2 * self._silence, _LONGEST_SILENCE)
            self._next_line = now + self._silence

    def say(self, message: str) -> None:
        # A closed pipe or a full log must not cost the run.
        with suppress(OSError):
            print(message, file=sys.stderr, flush=True)


class Bar(Progress):
    visible = True

    def __init__(self) -> None:
        from rich import console, progress

        self._bar = progress.Progress(
            progress.TextColumn("{task.description}"),
            progress.BarColumn(bar_width=24),
            progress.TextColumn("{task.fields[details]}"),
            console=console.Console(stderr=True),
            auto_refresh=False,
            transient=True,
            redirect_stdout=False,
            redirect_stderr=False,
        )
        self._task = self._bar.add_task("Starting", details="")

    def update(self, status: Status) -> None:
        self._bar.update(
            self._task,
            description=status.stage,
            completed=status.done,
            total=status.total,
            details=status.describe(),
        )
        self._bar.start()
        self._bar.refresh()

    def say(self, message: str) -> None:
        self._bar.console.print(message, markup=False, highlight=False, emoji=False)

    def close(self) -> None:
        self._bar.stop()


class _CompilerNotice(event.Listener):
    """numba sends its event only for code that is not in the cache."""

    def __init__(self, progress: Progress) -> None:
        self._progress = progress
        self._said = threading.Lock()

    def on_start(self, event: event.Event) -> None:
        if self._said.acquire(blocking=False):
            self._progress.say(
                "Compiling, which can take half a minute. Later runs reuse the code."
            )

    def on_end(self, event: event.Event) -> None:
        pass


@contextmanager
def showing_progress(wanted: bool) -> Iterator[Progress]:
    """The display that suits standard error. It also says when numba starts to compile."""
    if not wanted or sys.stderr is None:
        yield Progress()
        return
    progress = Bar() if sys.stderr.isatty() else PlainLines()
    try:
        with event.install_listener("numba:compile", _CompilerNotice(progress)):
            yield progress
    finally:
        progress.close()


def describe_seconds(seconds: float) -> str:
    if seconds < 100:
        return f"{seconds:.0f} s"
    if seconds < 6000:
        return f"{seconds / 60:.0f} min"
    return f"{seconds / 3600:.1f} h"
