"""What `--proof` runs in place of the plain branch and bound."""

from __future__ import annotations

from importlib import import_module
from pathlib import Path

from kbl.backends.algorithm import Algorithm
from kbl.backends.options import Options
from kbl.backends.run import Run
from kbl.compiler.problem import TEN_FINGER, Instance
from kbl.dsl.diagnostics import Code, Diagnostic


class Certify(Algorithm):
    name, handles, options = "--proof", TEN_FINGER, ("proof", "cluster")
    is_never_skipped = True

    def refusal(self, problem: Instance, options: Options) -> Diagnostic | None:
        from kbl.compiler.checker.cases import Case
        from kbl.compiler.checker.forms import MOST_ROWS

        if options.best > 1:
            message = "a proof file is about the best layout alone"
            return Diagnostic(Code.WRONG_CALL, message, "leave out --best, or --proof")
        case = Case.of(problem, problem.allowed)
        if case and (size := int(case.with_empty(case.allowed).sum())) > MOST_ROWS:
            message = (
                f"a proof file covers {MOST_ROWS:,} assignments at most, and this has {size:,}"
            )
            remedy = "fix some letters, keep them in regions, or leave out --proof"
            return Diagnostic(Code.TOO_LARGE, message, remedy)
        return None

    def warm_up(self, options: Options) -> None:
        import_module("kbl.backends.evidence.proving")

    def solve(self, run: Run) -> None:
        from kbl.backends.evidence.proving import prove

        assert run.options.proof
        prove(run, Path(run.options.proof))
