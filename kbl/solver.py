"""Runs the chosen backend on one problem: the whole model, or one stage of it."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from importlib import import_module
from typing import TYPE_CHECKING

import numpy as np
from threadpoolctl import threadpool_limits

from kbl.backends.greedy import greedy
from kbl.backends.incumbents import Goal
from kbl.backends.neighbours import offer_neighbours
from kbl.backends.options import METHODS, Options
from kbl.backends.run import Clock, Run
from kbl.compiler.feasibility import find_layout
from kbl.compiler.formulations.prepared import Prepared
from kbl.compiler.formulations.sizes import check_fits
from kbl.compiler.limits import memory_budget
from kbl.compiler.model import Model
from kbl.compiler.orders import ORDERS
from kbl.compiler.passes.fixed import remove_fixed
from kbl.compiler.passes.stages import Step
from kbl.compiler.problem import Instance
from kbl.dsl.diagnostics import Code, Diagnostic, KblError
from kbl.export.labels import figure
from kbl.export.report import percent
from kbl.saving import Saver
from kbl.watching import Watch, watching

if TYPE_CHECKING:
    from kbl.backends.cluster import Cluster

# Past this no proof is in reach, and `auto` searches for all of its time.
_MOST_LETTERS = 50
# The search before a proof: iterations for each cube of the letters, and its share of the time.
_BRIEF_ITERATIONS, _BRIEF_SHARE = 20, 0.25
_TIGHTENING_SHARE = 0.75
# With more assignments, even the first spell of a search would overrun a limit that is up.
_MOST_FOR_A_LATE_SEARCH = 50_000
_CONNECTING = "waiting for the cluster; a new worker first compiles the kernels"
_SHARE_BEFORE_NEIGHBOURS = 0.9


class Solver:
    """`failures` holds what went wrong without costing the layouts found by then."""

    def __init__(self, model: Model, settings: Options, watch: Watch) -> None:
        self.model, self.settings, self._watch = model, settings, watch
        self.failures: list[Diagnostic] = []
        self.clock = Clock(settings.time_limit, watch.interrupt)
        self._saver = Saver(model, settings.checkpoint)
        self._cluster: Cluster | None = None

    @classmethod
    @contextmanager
    def ready(cls, model: Model, settings: Options, verbose: bool) -> Iterator[Solver]:
        """A solver whose clock starts once all is compiled and connected."""
        with watching(verbose) as watch, ExitStack() as stack:
            solver = cls(model, settings, watch)
            if settings.cluster:
                watch.wait_for(lambda: solver._connect(stack), note=_CONNECTING)
            watch.wait_for(*_preparations(settings))
            # The work is spread by subtree, so threads inside the linear algebra would only queue.
            # After Ctrl-C an import may still be under way, and listing the libraries could hang.
            if not watch.interrupt.is_set():
                stack.enter_context(threadpool_limits(1))
            watch.on_tick = solver._saver.tick
            solver.clock = Clock(settings.time_limit, watch.interrupt)
            yield solver
            solver.failures += [*solver._saver.failures, *solver._lack_of_workers()]

    def begin(self, step: Step, count: int, clock: Clock, label: str = "") -> Run:
        """A run that holds some layout, if one is easily found."""
        is_whole = len(step.letters) == len(self.model.letters)
        accepts = step.leaves_room if step.can_block else None
        goal = Goal(step.problem, step.whole, self.settings.gap, count, accepts)
        target = self.settings.target if is_whole else None
        run = Run(goal, clock, -math.inf if target is None else step.problem.sign * target)
        self._watch.describe = lambda: _progress(run, label, bool(self._saver.failures))
        if self.settings.backend != "greedy":
            verdict = find_layout(step.whole)
            run.is_exhausted = verdict.is_impossible
            if verdict.layout is not None:
                run.offer(verdict.layout[step.letters])
        return run

    def solve(self, step: Step, count: int, clock: Clock, label: str = "") -> Run:
        run = self.begin(step, count, clock, label)
        backend = self.settings.backend
        with self._saver.saving(run, step):
            try:
                if backend == "greedy":
                    self._greedy(run, step)
                elif run.is_exhausted or self._watch.interrupt.is_set() or self.failures:
                    pass
                elif backend == "search":
                    self._search(run)
                elif backend == "scip":
                    self._scip(run)
                elif backend == "exact" or _is_in_reach(run.problem):
                    self._prove(run)
                else:
                    _bound_cheaply(run)
                    self._search(run)
            except KblError as failure:
                self.failures += failure.diagnostics
            except MemoryError:
                remedy = "use fewer --workers, or `--backend search`"
                self.failures.append(Diagnostic(Code.SOLVER, "memory ran out", remedy))
        if self._saver.drift and self._saver.open_subtrees is not None and backend != "scip":
            run.bound -= self._saver.drift
            run.is_exhausted &= run.is_proved or not run.found
        run.is_halted, run.found = True, tuple(map(run.goal.oriented, run.found))
        return run

    def tightened(self, run: Run, share: float) -> Prepared | None:
        """Searches briefly, and shrinks the problem in at most that share of the time."""
        from kbl.backends.tightening import tighten

        whole = run.clock
        if not self._watch.interrupt.is_set():
            self._search_briefly(run)
        run.activity, run.clock = "tightening", whole.within(share * whole.left)
        prepared = tighten(run)
        run.clock = whole
        return prepared

    def _connect(self, stack: ExitStack) -> None:
        from kbl.backends.cluster import Cluster

        self._cluster = Cluster(str(self.settings.cluster))
        stack.callback(self._cluster.close)
        import_module("kbl.backends.cluster_jobs")

    def _lack_of_workers(self) -> list[Diagnostic]:
        is_late = self.clock.elapsed >= self.clock.limit
        if not self._cluster or self._cluster.has_had_workers or not is_late:
            return []
        message = f"no worker joined the Dask scheduler at `{self.settings.cluster}` in time"
        return [Diagnostic(Code.NETWORK, message, "start one with `dask worker ADDRESS`")]

    def _greedy(self, run: Run, step: Step) -> None:
        board, problem = self.model.board, step.whole
        order = ORDERS[self.settings.order or "frequent"](self.model.traffic)
        lengths = (
            [board.euclid**2] if board.shape != "none" else [t.distance for t in problem.terms]
        )
        remoteness = sum((table.sum(axis=1) for table in lengths), np.zeros(len(board)))
        layout = greedy(problem, [i for i in order if i in step.letters], remoteness.round(9))
        if layout is not None:
            run.offer(layout[step.letters])

    def _search(self, run: Run) -> None:
        from kbl.backends.native.search import search

        settings, run.activity = self.settings, "searching"
        method, iterations = settings.method or METHODS[0], settings.iterations or math.inf
        whole = run.clock
        if run.goal.count > 1:
            run.clock = whole.within(_SHARE_BEFORE_NEIGHBOURS * whole.left)
        if self._cluster:
            from kbl.backends.cluster_jobs import search_on

            search_on(self._cluster, run, method, settings.seed, iterations)
        elif not _is_too_late(run):
            search(run, run.clock, method, settings.seed, settings.thread_count, iterations)
        run.clock = whole
        offer_neighbours(run)

    def _search_briefly(self, run: Run) -> None:
        from kbl.backends.native.search import search

        if _is_too_late(run):
            return
        settings, run.activity = self.settings, "searching"
        letters = int((run.problem.allowed.sum(axis=1) > 1).sum())
        iterations = settings.iterations or _BRIEF_ITERATIONS * max(letters, 1) ** 3
        clock, method = run.clock.within(_BRIEF_SHARE * run.clock.left), settings.method
        search(run, clock, method or METHODS[0], settings.seed, settings.thread_count, iterations)
        offer_neighbours(run)

    def _prove(self, run: Run) -> None:
        from kbl.backends.native.explorer import Strategy
        from kbl.backends.native.nodes import Node
        from kbl.backends.native.proof import Frontier, Threads, prove

        _bound_cheaply(run)
        if (subtrees := self._saver.open_subtrees) != []:
            self._search_briefly(run)
        if subtrees is None:
            subtrees = [(run.problem.allowed, run.bound if run.goal.count == 1 else -math.inf)]
        frontier = Frontier(Node(*subtree) for subtree in subtrees)
        self._saver.follow(lambda: [(node.allowed, node.bound) for node in frontier.nodes()])
        if self._cluster:
            from kbl.backends.cluster_jobs import Job

            prove(run, frontier, Job(self._cluster, run))
        else:
            count = self.settings.thread_count
            prove(run, frontier, Threads(run, Strategy(memory_budget() // count), count))

    def _scip(self, run: Run) -> None:
        from kbl.backends.scip import solve_with_scip
        from kbl.backends.scip_model import BYTES_PER_NONZERO

        if self.settings.plain:
            if reduced := remove_fixed(run.problem):
                check_fits(reduced.problem, self.settings.form or "rlt1", None, BYTES_PER_NONZERO)
            self._search_briefly(run)
            prepared = reduced and Prepared(reduced)
        else:
            prepared = self.tightened(run, _TIGHTENING_SHARE)
        _bound_cheaply(run)
        run.activity, run.is_exhausted = "SCIP is solving", prepared is None
        if prepared and not run.should_stop():
            solve_with_scip(run, prepared, self.settings.form or "rlt1", self.settings.scip_params)


def _preparations(settings: Options) -> Iterator[Callable[[], object]]:
    def native() -> None:
        from kbl.backends.native.warm_up import warm_search, warm_tree

        warm_search()
        if settings.backend != "search":
            import_module("kbl.backends.native.proof")
            warm_tree()

    def scip() -> None:
        from kbl.backends.scip import check_parameters

        check_parameters(settings.scip_params)

    if settings.backend == "scip":
        yield scip
    if settings.backend != "greedy":
        yield native


def _is_in_reach(problem: Instance) -> bool:
    from kbl.backends.native.explorer import MOST_ASSIGNMENTS
    from kbl.backends.native.lifted import lifted_size

    reduced = remove_fixed(problem)
    free = reduced.problem if reduced else problem
    return free.letter_count <= _MOST_LETTERS and lifted_size(free) <= MOST_ASSIGNMENTS


def _is_too_late(run: Run) -> bool:
    is_large = run.problem.allowed.size > _MOST_FOR_A_LATE_SEARCH
    return is_large and bool(run.found) and run.should_stop()


def _bound_cheaply(run: Run) -> None:
    from kbl.backends.native.gilmore_lawler import gilmore_lawler

    if reduced := remove_fixed(run.problem):
        run.raise_bound(gilmore_lawler(reduced.problem)[0])


def _progress(run: Run, label: str, is_unsaved: bool) -> str:
    cost, bound, stated = run.cost, run.bound, run.problem.stated
    parts = [f"{run.clock.elapsed:4.0f} s", "CHECKPOINT NOT SAVED" * is_unsaved, label]
    parts += [f"cost {figure(stated(cost))}"] if math.isfinite(cost) else []
    if math.isfinite(cost - bound):
        parts += [f"bound {figure(stated(bound))}", f"gap {percent(run.problem.gap(cost, bound))}"]
    return "  ".join(part for part in (*parts, run.activity) if part)
