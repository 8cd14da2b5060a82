"""Which of the server's solvers a job goes to."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from kbl.dsl.diagnostics import Code, error, suggest

# Best first. A solver in another category, such as lp or nco, may ignore that x is whole.
_LINEAR_CATEGORIES = ("milp", "minco", "go")
_QUADRATIC_CATEGORIES = ("minco", "go", "milp")
_LINEAR_SOLVERS = ("CPLEX", "FICO-Xpress", "MOSEK", "HiGHS", "scip", "Cbc")
_QUADRATIC_SOLVERS = ("scip", "BARON", "CPLEX")
_WEB_FORM_ONLY = "gurobi"


@dataclass(frozen=True)
class NeosSolver:
    category: str
    name: str

    def __str__(self) -> str:
        return f"{self.category}:{self.name}"


def check_reachable(wanted: str | None) -> None:
    if wanted is not None and _split(wanted)[1].lower() == _WEB_FORM_ONLY:
        remedy = (
            "write the files with `kbl emit`, upload them on NEOS's web form, and read the saved "
            "output with `kbl score`; or choose another solver"
        )
        raise error(Code.WRONG_CALL, "NEOS takes jobs for Gurobi only on its web form", remedy)


def assume_solver(wanted: str | None, form: str) -> NeosSolver:
    """The likely choice where the server is not asked."""
    categories, names = _preferences(form)
    category, name = _split(wanted or names[0])
    return NeosSolver(category or categories[0], name)


def choose_solver(
    listed: Iterable[str], wanted: str | None, language: str, form: str
) -> NeosSolver:
    """`wanted` is NAME or CATEGORY:NAME in any case; the answer has the server's spelling."""
    categories, names = _preferences(form)
    category, name = _split(wanted or "")
    categories = (category.lower(),) if category else categories
    entries = [parts for entry in listed if len(parts := entry.split(":")) == 3]
    offered = [
        NeosSolver(parts[0], parts[1])
        for parts in entries
        if parts[0].lower() in categories
        and parts[1].lower() != _WEB_FORM_ONLY
        and parts[2].lower() == language
    ]
    ranks = {known.lower(): rank for rank, known in enumerate(names)}
    offered.sort(
        key=lambda s: (categories.index(s.category.lower()), ranks.get(s.name.lower(), len(ranks)))
    )
    for solver in offered:
        if not name or solver.name.lower() == name.lower():
            return solver

    known = list(dict.fromkeys(solver.name for solver in offered))
    choices = f"it has {', '.join(known)}" if known else "try the other of --to ampl and --to gams"
    hint = suggest(name, known, "")
    message = (
        f"the server has no solver {f'`{name}` ' if name else ''}for {language.upper()} "
        f"in {' or '.join(categories)}"
    )
    raise error(Code.WRONG_CALL if wanted else Code.SOLVER, message, f"{hint} {choices}".strip())


def _preferences(form: str) -> tuple[tuple[str, ...], tuple[str, ...]]:
    if form == "quadratic":
        return _QUADRATIC_CATEGORIES, _QUADRATIC_SOLVERS
    return _LINEAR_CATEGORIES, _LINEAR_SOLVERS


def _split(wanted: str) -> tuple[str, str]:
    """Also takes an entry of the server's own list, with its third part."""
    parts = wanted.split(":")
    return ("", wanted) if len(parts) == 1 else (parts[0], parts[1])
