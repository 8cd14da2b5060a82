"""What a proof file costs beside the plain solve, and how long it takes to check."""

from benchmarks.support import heading, measured, model_file, row, scratch, seconds

_PROBLEMS = ("[16, 16, 0]", "[36, 36, 16]", "[25, 25, 0]", "[36, 36, 0]", "nug15", "had16")


def main() -> None:
    heading("Problem", "Plain, s", "With --proof, s", "Ratio", "File, MB", "Check, s", "Peak MB")
    for name in _PROBLEMS:
        model, proof = model_file(name), scratch("benchmark.proof")
        solve = ("solve", model, "--backend", "exact", "--time-limit", "inf")
        plain, written = measured(*solve)["seconds"], measured(*solve, "--proof", proof)["seconds"]
        checked = measured("verify", model, proof)
        assert checked["status"] == "optimal"
        times = seconds(plain), seconds(written), f"{written / plain:.1f}"
        size = f"{proof.stat().st_size / 1e6:.2f}"
        row(name, *times, size, seconds(checked["seconds"]), f"{checked['megabytes']:.0f}")
