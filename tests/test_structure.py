"""Imports run one way, and what `kbl` exports is a promise."""

import ast
from importlib.util import resolve_name

import pytest
from support import ROOT

import kbl

MAY_IMPORT = {
    "dsl": ("kbl.dsl.",),
    "compiler": ("kbl.compiler.", "kbl.dsl."),
    "compiler/checker": ("kbl.compiler.checker.", "kbl.compiler.problem.", "kbl.dsl.diagnostics."),
    "backends": ("kbl.backends.", "kbl.compiler.", "kbl.dsl.diagnostics."),
}
OURS = {"kbl", *MAY_IMPORT}


def imports_of(path):
    """Our own modules that the file imports anywhere, each with a dot at its end."""
    package = ".".join(("kbl", *path.relative_to(ROOT).parent.parts))
    names = []
    for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
        if isinstance(node, ast.Import):
            names += [alias.name for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            module = resolve_name("." * node.level + (node.module or ""), package)
            names += [f"{module}.{alias.name}" for alias in node.names]
    return [f"{name}." for name in names if name.split(".")[0] in OURS]


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_imports_run_one_way(folder):
    found = [(path, name) for path in (ROOT / folder).rglob("*.py") for name in imports_of(path)]
    assert found
    assert [(path, name) for path, name in found if not name.startswith(MAY_IMPORT[folder])] == []


def test_the_public_names():
    assert set(kbl.__all__) == {
        *("load", "solve", "bound", "score", "emit", "to_scip", "to_cvxpy", "__version__"),
        *("Problem", "Result", "Bound", "Score", "ScipModel", "CvxpyModel"),
        *("Diagnostic", "KblError"),
    }
    assert all(hasattr(kbl, name) for name in kbl.__all__)
