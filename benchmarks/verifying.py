"""What a proof file costs beside the plain solve, and how long it takes to check."""

from collections.abc import Iterator
from pathlib import Path

from benchmarks.support import ROOT, heading, measured, model_file, row, scratch, seconds

_PROBLEMS = ("[16, 16, 0]", "[36, 36, 16]", "[25, 25, 0]", "[36, 36, 0]", "nug15", "had16")
_OPEN = ("16 on the plane", "English")
_EXAMPLES = ("same-finger.kbl", "near-qwerty.kbl")


def _models() -> Iterator[tuple[str, Path]]:
    yield from ((name, model_file(name)) for name in _PROBLEMS + _OPEN)
    yield from ((f"`{name}`", ROOT / "examples" / name) for name in _EXAMPLES)


def main() -> None:
    heading("Problem", "Plain, s", "With --proof, s", "Ratio", "File, kB", "Check, s", "Peak MB")
    for name, model in _models():
        proof = scratch("benchmark.proof")
        solve = ("solve", model, "--backend", "exact", "--time-limit", "inf")
        plain, written = measured(*solve)["seconds"], measured(*solve, "--proof", proof)["seconds"]
        checked = measured("verify", model, proof)
        assert checked["status"] == "optimal"
        times = seconds(plain), seconds(written), f"{written / plain:.1f}"
        size = f"{proof.stat().st_size / 1e3:,.1f}"
        row(name, *times, size, seconds(checked["seconds"]), f"{checked['megabytes']:.0f}")
