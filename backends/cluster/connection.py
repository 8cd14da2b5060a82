"""The connection to a Dask scheduler, which places tasks and runs them again if a worker dies.

Only bytes and the one function of `_remote` travel, so the scheduler needs no kbl, and a worker's
version is checked before it loads anything.
"""

from __future__ import annotations

import asyncio
import logging
import pickle
import threading
import time
import warnings
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from typing import Any, Protocol

from kbl.dsl.diagnostics import Code, KblError, error, shorten

GRACE_SECONDS = 2.0
_CONNECT_SECONDS = 5.0
# A scheduler that is silent for this long counts as lost.
_SILENCE_SECONDS = 30.0
_LOADING_SECONDS = 300.0
# A round of news asks every worker, so on a large cluster the pauses grow.
_LEAST_PAUSE, _LONGEST_PAUSE, _PAUSE_FOR_EACH_SECOND = 0.5, 10.0, 4
_MOST_LOSSES = 20
_LOGGERS = ("distributed", "distributed.client", "tornado", "asyncio")


class Listener(Protocol):
    def exchange(self, seconds: float) -> None:
        """Swaps news with the workers."""


class Cluster:
    """`listener` is given a turn about twice a second, in a thread that never holds up the run."""

    def __init__(self, address: str) -> None:
        try:
            import distributed
        except ImportError:
            remedy = "install kbl with its `cluster` extra, or `pip install 'dask[distributed]'`"
            raise error(Code.MISSING_EXTRA, "--cluster needs Dask", remedy) from None
        # What Dask would log at length is raised here as one error.
        self._levels = {log: log.level for log in map(logging.getLogger, _LOGGERS)}
        for log in self._levels:
            log.setLevel(logging.CRITICAL + 1)
        warnings.filterwarnings("ignore", "Sending large graph")
        self.listener: Listener | None = None
        self.has_had_workers = False
        self._address, self._threads, self._losses = address, 0, 0
        self._remote = _remote()
        self._versions = self._remote(None, "", b"")
        self._failure: KblError | None = None
        self._is_closed = threading.Event()
        self._client: Any = None
        try:
            self._client = _connect(distributed.Client, address)
            self._count()
            self.ask("greet", None, _SILENCE_SECONDS)
            self.ask("warm_up", None, _LOADING_SECONDS)
            self.threads()
        except BaseException:
            self.close()
            raise
        threading.Thread(target=self._keep_in_touch, daemon=True).start()

    def threads(self) -> int:
        """The workers' threads now. Raises if the scheduler is lost or a worker has another kbl."""
        if self._failure:
            raise self._failure
        if self._client.status != "running":
            raise self._lost()
        return self._threads

    def ask(self, name: str, argument: object, seconds: float) -> list[Any]:
        """What that function of `tasks` gives on each worker; nothing if one is slow."""
        if self._failure or self._client.status != "running":
            return []
        call = (self._remote, self._versions, name, pickle.dumps(argument))
        try:
            # In a thread, because a worker whose event loop is held up is taken for dead.
            answers = self._client.run(
                asyncio.to_thread, *call, on_error="ignore", callback_timeout=seconds
            )
        except Exception:  # Each transport has errors of its own.
            return []
        for worker, answer in answers.items():
            if isinstance(answer, str):
                self._failure = self._mismatch(f"the worker at {worker}", answer)
        return [pickle.loads(answer) for answer in answers.values() if isinstance(answer, bytes)]

    def submit(self, name: str, argument: object) -> Any:
        call = (self._remote, self._versions, name, pickle.dumps(argument))
        try:
            return self._client.submit(*call, pure=False)
        except Exception:  # Each transport has errors of its own.
            raise self._lost() from None

    def result(self, future: Any) -> Any:
        """Waits for what a task gives. None means that it was lost, and may be submitted again."""
        try:
            answer = future.result()
        except (Exception, asyncio.CancelledError) as failure:
            if future.status != "error":
                return None
            # Dask gives up on a task that was on several dying workers, though it may be innocent.
            if type(failure).__name__ == "KilledWorker" and self._losses < _MOST_LOSSES:
                self._losses += 1
                return None
            message = f"a task failed on the cluster: {shorten(repr(failure), 200)}"
            raise error(Code.SOLVER, message, "check the workers' logs and their memory") from None
        if isinstance(answer, str):
            raise self._mismatch("a worker", answer)
        self._losses = 0
        return pickle.loads(answer)

    def cancel(self, futures: list[Any]) -> None:
        if futures and self._client.status == "running":
            with suppress(Exception):  # With the scheduler gone there is nothing to cancel.
                self._client.cancel(futures)

    def close(self) -> None:
        self._is_closed.set()
        if self._client:
            with suppress(Exception):  # The result matters more than a polite farewell.
                self._client.close(timeout=GRACE_SECONDS)
        for log, level in self._levels.items():
            log.setLevel(level)

    def _keep_in_touch(self) -> None:
        pause = _LEAST_PAUSE
        while not self._is_closed.wait(pause) and not self._failure:
            started = time.monotonic()
            self._count()
            if listener := self.listener:
                listener.exchange(_LONGEST_PAUSE)
            pause = _PAUSE_FOR_EACH_SECOND * (time.monotonic() - started)
            pause = min(max(pause, _LEAST_PAUSE), _LONGEST_PAUSE)

    def _count(self) -> None:
        try:
            self._threads = sum(self._client.nthreads(callback_timeout=_SILENCE_SECONDS).values())
            self.has_had_workers |= self._threads > 0
        except (Exception, asyncio.CancelledError):  # Each transport has errors of its own.
            self._failure = self._lost()

    def _mismatch(self, who: str, versions: str) -> KblError:
        message = f"{who} has {f'kbl {versions}' if versions else 'no kbl installed'}"
        remedy = f"install kbl {self._versions!s} on every worker, and start it again"
        return error(Code.NETWORK, message, remedy)

    def _lost(self) -> KblError:
        remedy = "start it again and repeat the command; with --checkpoint the proof resumes"
        return error(Code.NETWORK, f"lost the Dask scheduler at `{self._address}`", remedy)


def _connect(client_class: Any, address: str) -> Any:
    connected: Future[Any] = Future()

    def attempt() -> None:
        # In two steps, because a half-made client that is not closed hangs the program's end.
        client = client_class.__new__(client_class)
        try:
            client.__init__(address, timeout=_CONNECT_SECONDS, set_as_default=False)
            connected.set_result(client)
        except Exception as failure:  # Each transport has errors of its own.
            with suppress(Exception):
                client.close(timeout=GRACE_SECONDS)
            connected.set_exception(failure)

    # Dask's own limit does not cover a port that accepts the call and then says nothing.
    threading.Thread(target=attempt, daemon=True).start()
    try:
        return connected.result(_CONNECT_SECONDS + GRACE_SECONDS)
    except Exception as failure:
        cause = shorten(str(failure), 120) or "it does not answer"
        remedy = "start one with `dask scheduler`, and give the address that it prints"
        if address.startswith("tls:"):
            remedy += "; set Dask's distributed.comm.tls.ca-file, .client.cert and .client.key"
        message = f"cannot reach a Dask scheduler at `{address}`: {cause}"
        raise error(Code.NETWORK, message, remedy) from None


def _remote() -> Callable[[str | bytes | None, str, bytes], str | bytes]:
    """A nested function travels as code, so a worker can run it with any kbl or none."""

    def kbl(wanted: str | bytes | None, name: str, argument: bytes) -> str | bytes:
        """The pickled answer of a function of `tasks`, or the versions if they differ."""
        import pickle
        from importlib import import_module, metadata

        try:
            package = import_module("kbl")
            versions = {package.__version__}
        except (ImportError, AttributeError):
            return ""
        # Reading the metadata takes longer than a small subtree, so it is done once.
        if not hasattr(package, "_installed"):
            vars(package)["_installed"] = [d.version for d in metadata.distributions(name="kbl")]
        if (own := " and ".join(sorted(versions.union(package._installed[:1])))) != wanted:
            return own
        function = getattr(import_module("kbl.backends.cluster.tasks"), name)
        return pickle.dumps(function(pickle.loads(argument)))

    return kbl
