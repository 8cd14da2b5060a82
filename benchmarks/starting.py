"""What a user waits for in a short command, straight after `pip install` and from then on."""

import statistics
import subprocess
import time
import venv

from benchmarks.support import ROOT, heading, model_file, row, scratch, seconds

_LATER_RUNS = 9


def _timed(*command: object) -> float:
    started = time.monotonic()
    subprocess.run([*map(str, command)], check=True, capture_output=True, cwd=scratch(""))
    return time.monotonic() - started


def main() -> None:
    """Installs the last commit afresh, as a user would."""
    venv.create(scratch("venv"), with_pip=True)
    python, kbl = scratch("venv/bin/python"), scratch("venv/bin/kbl")
    _timed(python, "-m", "pip", "install", f"git+{ROOT.as_uri()}")
    example = ROOT / "examples" / "hungarian.kbl"
    commands = {
        "`kbl solve`, proving 9 letters": (kbl, "solve", model_file("[9, 9, 0]")),
        "`kbl check examples/hungarian.kbl`": (kbl, "check", example),
        "`kbl --version`": (kbl, "--version"),
        '`python -c "import numpy"`': (python, "-c", "import numpy"),
        "`python -c pass`": (python, "-c", "pass"),
    }
    heading("The whole command", "First run, s", "Later runs, s")
    for name, command in commands.items():
        first = _timed(*command)
        later = statistics.median(_timed(*command) for _ in range(_LATER_RUNS))
        row(name, seconds(first), seconds(later))
