"""Telling a person what a run is doing, and roughly how much is left."""

from __future__ import annotations

import math
import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING

from kbl.backends.run import Run
from kbl.export.labels import figure
from kbl.export.report import percent

if TYPE_CHECKING:
    from rich.progress import Progress as Bar

_LOG_SECONDS = 5.0
# A solve that is over by then needs no display, nor the time to import one.
_QUIET_SECONDS = 0.6
# Before this share is done, a guess at the time left is worth nothing.
_LEAST_SHARE = 0.03


@dataclass(frozen=True)
class Moment:
    """`share` is how full the bar is, or None where that is not known."""

    text: str = ""
    share: float | None = None


class Reporter:
    def __init__(self, run: Run, label: str, is_unsaved: Callable[[], bool]) -> None:
        self._run, self._label, self._is_unsaved = run, label, is_unsaved
        self._started = run.clock.elapsed

    def now(self) -> Moment:
        run, elapsed = self._run, self._run.clock.elapsed
        share, limit = run.share_done, run.clock.limit
        doing, left = run.activity, limit - elapsed
        if share >= _LEAST_SHARE:
            needed = (elapsed - self._started) * (1 - share) / share
            doing += f", about {share:.0%} done, roughly {_duration(needed)} left"
            doing += f" (the limit is in {_duration(left)})" if needed > left else ""
        elif math.isfinite(left):
            doing += f", at most {_duration(left)} left"
            share = elapsed / limit if limit else 1.0
        parts = [f"{elapsed:4.0f} s", self._label, doing, self._standing()]
        if self._is_unsaved():
            parts.insert(1, "CHECKPOINT NOT SAVED")
        return Moment("  ".join(filter(None, parts)), share or None)

    def _standing(self) -> str:
        cost, bound, problem = self._run.cost, self._run.bound, self._run.problem
        if not math.isfinite(cost):
            return f"bound {figure(problem.stated(bound))}" if math.isfinite(bound) else ""
        best = f"best {figure(problem.stated(cost))}"
        is_bounded = math.isfinite(bound)
        return f"{best}, at most {percent(problem.gap(cost, bound))} off" if is_bounded else best


class Display:
    """A bar on a terminal; elsewhere a new line every few seconds."""

    def __init__(self) -> None:
        self._is_live = sys.stderr is not None and sys.stderr.isatty()
        self._due = time.monotonic() + (_QUIET_SECONDS if self._is_live else 1.0)
        self._bar: Bar | None = None

    def show(self, moment: Moment) -> None:
        if not moment.text or time.monotonic() < self._due:
            return
        try:
            if self._is_live:
                self._draw(moment)
            else:
                self._due = time.monotonic() + _LOG_SECONDS
                print(moment.text, file=sys.stderr, flush=True)
        except OSError:  # Progress that cannot be shown must not stop the checkpoints.
            self._due, self._bar = math.inf, None

    def close(self) -> None:
        if self._bar:
            self._bar.stop()

    def _draw(self, moment: Moment) -> None:
        if self._bar is None:
            from rich.console import Console
            from rich.progress import BarColumn, Progress, TextColumn
            from rich.table import Column

            words = TextColumn("{task.description}", markup=False, table_column=Column(ratio=1))
            self._bar = Progress(
                BarColumn(10),
                words,
                console=Console(stderr=True),
                auto_refresh=False,
                transient=True,
                expand=True,
                redirect_stdout=False,
                redirect_stderr=False,
            )
            self._bar.add_task("")
            self._bar.start()
        task = self._bar.tasks[0]
        task.total = None if moment.share is None else 1.0
        self._bar.update(task.id, description=moment.text, completed=moment.share, refresh=True)


def _duration(seconds: float) -> str:
    for unit, size in (("days", 86400), ("h", 3600), ("min", 60)):
        if seconds >= 1.5 * size:
            return f"{seconds / size:,.0f} {unit}"
    return f"{max(seconds, 1):.0f} s"
