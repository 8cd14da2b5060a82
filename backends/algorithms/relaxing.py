"""The relaxations of `kbl bound`. Each leaves an `Estimate` for the free letters."""

from __future__ import annotations

from kbl.backends.algorithm import Algorithm
from kbl.backends.options import Options
from kbl.backends.run import Run
from kbl.compiler.passes.fixed import remove_fixed
from kbl.compiler.problem import QUADRATIC, TEN_FINGER, Instance
from kbl.dsl.diagnostics import Code, Diagnostic


class NativeRelaxation(Algorithm):
    name, handles, options = "the native bound", TEN_FINGER, ("relaxation",)

    def refusal(self, problem: Instance, options: Options) -> Diagnostic | None:
        from kbl.backends.native.bounds import check_size

        if free := _to_relax(problem, options):
            check_size(free, str(options.relaxation))
        return None

    def warm_up(self, options: Options) -> None:
        import kbl.backends.native.bounds  # noqa: F401

    def solve(self, run: Run) -> None:
        from kbl.backends.native.bounds import native_bound
        from kbl.backends.relaxations.rounding import rounded

        if free := _to_relax(run.problem, run.options):
            method = str(run.options.relaxation)
            run.activity = f"working on {method}"
            estimate = native_bound(free, method, run.clock, run.raise_bound)
            run.estimates.append(rounded(free, method, estimate, run.clock))


class CvxpyRelaxation(Algorithm):
    name, handles, options = "CVXPY", QUADRATIC, ("relaxation", "solver")

    def refusal(self, problem: Instance, options: Options) -> Diagnostic | None:
        from kbl.backends.relaxations.solve import check_size

        if options.relaxation == "glb":
            message = "the Gilmore-Lawler bound needs no solver"
            return Diagnostic(Code.WRONG_CALL, message, "leave --backend and --solver out")
        if reduced := remove_fixed(problem):
            check_size(reduced.problem, str(options.relaxation), options.solver)
        return None

    def solve(self, run: Run) -> None:
        from kbl.backends.relaxations.solve import relax

        if free := _to_relax(run.problem, run.options):
            method, solver = str(run.options.relaxation), run.options.solver
            run.activity = f"working on {method}"
            found = relax(free, method, solver, run.clock.left, run.clock.interrupt.is_set)
            run.estimates.append(found)


def _to_relax(problem: Instance, options: Options) -> Instance | None:
    """None where the Gilmore-Lawler bound is all that is asked for, or is exact."""
    reduced = None if options.relaxation == "glb" else remove_fixed(problem)
    return reduced.problem if reduced and len(reduced.letters) else None
