"""What goes on beside a solve: hearing Ctrl-C, and showing progress."""

from __future__ import annotations

import signal
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from types import FrameType

from kbl.driver.progress import Display, Moment

_TICK_SECONDS = 0.2
# `timeout` and launchers pass a signal on to a process that has had it already.
_ECHO_SECONDS = 1.0


class Watch:
    """`describe` gives the progress, and `on_tick` is called five times a second."""

    def __init__(self) -> None:
        self.interrupt = threading.Event()
        self.describe: Callable[[], Moment] = Moment
        self.on_tick: Callable[[], None] | None = None

    def wait_for(self, preparations: Sequence[Callable[[], object]], note: str) -> None:
        """An import or a connection cannot be interrupted, so on Ctrl-C it is left to itself."""
        failures: list[Exception] = []

        def prepare() -> None:
            try:
                for preparation in preparations:
                    preparation()
            except Exception as failure:
                failures.append(failure)

        if self.interrupt.is_set():
            return
        thread = threading.Thread(target=prepare, daemon=True)
        self.describe = lambda: Moment(note)
        thread.start()
        while thread.is_alive() and not self.interrupt.is_set():
            thread.join(0.05)
        self.describe = Moment
        if failures:
            raise failures[0]


@contextmanager
def watching(verbose: bool) -> Iterator[Watch]:
    """The first Ctrl-C or SIGTERM asks the work to end; a later one is not caught."""
    watch, is_over, display = Watch(), threading.Event(), Display()
    heard: list[float] = []

    def hear(number: int, _: FrameType | None) -> None:
        heard.append(time.monotonic())
        if len(heard) == 1:
            watch.interrupt.set()
        elif heard[-1] - heard[0] > _ECHO_SECONDS:
            signal.signal(number, previous[number])
            signal.raise_signal(number)

    def tick() -> None:
        while not is_over.wait(_TICK_SECONDS):
            if action := watch.on_tick:
                action()
            if verbose:
                display.show(watch.describe())

    is_main = threading.current_thread() is threading.main_thread()
    numbers = [signal.SIGINT, signal.SIGTERM] if is_main else []
    previous = {int(n): handler for n in numbers if (handler := signal.getsignal(n)) is not None}
    for number in previous:
        signal.signal(number, hear)
    ticker = threading.Thread(target=tick, daemon=True)
    ticker.start()
    try:
        yield watch
    finally:
        is_over.set()
        ticker.join()
        display.close()
        for number, handler in previous.items():
            signal.signal(number, handler)
