"""`--proof` and `kbl verify`: true claims verify, and no change to a file verifies a false one."""

import gzip
import hashlib
import io
import math
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from processes import Processes
from proof_support import solve_and_verify
from random_problems import enumerate_layouts, optimum, random_model, ten_finger_model
from support import ROOT, load, run, thesis_model, write

import kbl
from kbl.backends.algorithms.searching import BriefSearch
from kbl.backends.evidence import duals, task
from kbl.backends.evidence.draft import Draft, opening
from kbl.backends.run import Run
from kbl.compiler.checker.reading import ProofError, StepKind
from kbl.compiler.checker.replay import check
from kbl.compiler.problem import Term
from kbl.problem import model_of, problem_of

SAMPLES = ROOT / "tests" / "samples"
PROOF = Path("model.proof")


@pytest.fixture
def every_step(monkeypatch):
    """With no search and feeble trees, even tiny problems need factors, branches and parts."""
    monkeypatch.setattr(BriefSearch, "solve", lambda *_: None)
    monkeypatch.setattr(duals, "_MOST_SWEEPS", 1)
    for name in ("_WORTH_AT_FIRST", "_WORTH_OF_SHRUNK", "_WORTH_A_CHILD"):
        monkeypatch.setattr(task, name, 1e-9)


def opened(path):
    *head, body = path.read_bytes().split(b"\n", 6)
    return dict(line.decode().partition(" ")[::2] for line in head[2:]), gzip.decompress(body)


def sealed(claim, steps):
    """A file as a forger would make it, so that the seal refuses nothing."""
    lines = "".join(f"{name} {value}".strip() + "\n" for name, value in claim.items())
    rest = lines.encode() + gzip.compress(steps, 1)
    head = f"kbl proof 2\nseal {len(rest)} {hashlib.sha256(rest).hexdigest()}\n"
    return io.BufferedReader(io.BytesIO(head.encode() + rest))


def least_cost(problem):
    return enumerate_layouts(problem)[1].min(initial=math.inf)


@pytest.mark.parametrize("make", [random_model, ten_finger_model])
@pytest.mark.parametrize("seed", range(15))
def test_the_verified_optimum_is_that_of_brute_force(here, every_step, make, seed):
    model = make(seed)
    result = solve_and_verify(problem_of(model), PROOF, workers=1 + seed % 2)
    assert (result.status, result.cost) == ("optimal", pytest.approx(optimum(model)))


@pytest.mark.parametrize("traits", [("grid",), ("spare", "fractions"), ("pair_rules", "limits")])
def test_changed_steps_or_numbers_never_verify_a_false_bound(here, every_step, traits):
    model, rng, refused = random_model(3, traits, letters=6), np.random.default_rng(0), 0
    solve_and_verify(problem_of(model), PROOF, workers=1)
    problem, (claim, steps) = model.problem, opened(PROOF)
    best = least_cost(problem)
    for _ in range(40):
        at, length = rng.integers(len(steps)), rng.integers(1, 200)
        changed = [
            steps[:at] + rng.bytes(1) + steps[at + 1 :],
            steps[:at] + steps[at + length :],
            steps[:at],
        ][rng.integers(3)]
        try:
            assert check(problem, sealed(claim | {"lower": "-inf"}, changed)).bound <= best + 1e-9
        except ProofError:
            refused += 1
    assert refused >= 10
    for _ in range(10):
        pairs = problem.terms[0].pairs * rng.uniform(0.8, 1, (6, 6))
        other = replace(problem, terms=(Term(pairs, problem.terms[0].distance),))
        with pytest.raises(ProofError, match="another model"):
            check(other, sealed(claim, steps))
        with pytest.raises(ProofError, match=r"falls short|symmetry"):
            check(other, sealed(claim | {"model": other.fingerprint}, steps))


def test_each_false_claim_is_named(here, every_step):
    model = random_model(1, ("grid",), letters=6)
    solve_and_verify(problem_of(model), PROOF, workers=1)
    problem, (claim, steps) = model.problem, opened(PROOF)
    layouts, costs = enumerate_layouts(problem)
    for changes, reason in [
        ({"layout": " ".join(map(str, layouts[costs.argmax()]))}, "worse than is claimed"),
        ({"layout": "0 0 1 2 3 4"}, "breaks a rule"),
        ({"layout": "0 1 2 3 4 6"}, "breaks a rule"),
        ({"layout": "0 1"}, "every letter"),
        ({"layout": ""}, "without a layout"),
        ({"lower": costs.min() + 1}, "falls short"),
        ({"lower": "nan"}, "damaged"),
    ]:
        with pytest.raises(ProofError, match=reason):
            check(problem, sealed(claim | changes, steps))
    root = gzip.decompress(opening(0) + Draft(0, print).part().steps)
    with pytest.raises(ProofError, match="no progress"):
        check(
            problem, sealed(claim, root + (bytes([StepKind.START]) + np.ones(1).tobytes()) * 10**5)
        )


def test_the_sample_of_format_1_verifies_and_no_damaged_copy_does(here):
    model, whole = SAMPLES / "proof-format-1.kbl", (SAMPLES / "proof-format-1.proof").read_bytes()
    found = run("verify", model, SAMPLES / "proof-format-1.proof", "--json").json
    assert (found["verified"], found["status"]) == (True, "optimal")
    assert found["bound"] == pytest.approx(found["cost"])
    for content, reason in [
        (b"", "not a proof file"),
        (whole[:-1], "cut off"),
        (whole + b"\0", "longer than"),
        (whole[:-50] + bytes([whole[-50] ^ 1]) + whole[-49:], "damaged"),
        (whole.replace(b"proof 1", b"proof 3", 1), "format 3"),
    ]:
        PROOF.write_bytes(content)
        ran = run("verify", model, PROOF, "--json")
        assert (ran.status, ran.json["verified"]) == (1, False)
        assert reason in ran.err
    assert "cannot read" in run("verify", model, here).err


def test_a_stopped_run_proves_its_bound_and_is_resumed(here, every_step, monkeypatch):
    problem, options = load(thesis_model(9, 3)), {"workers": 1, "checkpoint": "saved.json"}
    first = solve_and_verify(problem, PROOF, time_limit=0)
    with monkeypatch.context() as patch:
        patch.setattr(Run, "should_stop", lambda run: run.nodes >= 2)
        second = solve_and_verify(problem, PROOF, **options)
    _, steps = opened(PROOF)
    with Path("saved.json.evidence").open("ab") as journal:
        journal.write(b"an entry that was cut off")
    last = solve_and_verify(problem, PROOF, **options)
    assert [each.status for each in (first, second, last)] == ["feasible", "feasible", "optimal"]
    assert first.bound <= second.bound < last.bound
    claim, all_steps = opened(PROOF)
    assert all_steps.startswith(steps)
    # Without the later parts, leaves are missing.
    with pytest.raises(ProofError, match="falls short"):
        check(model_of(problem).problem, sealed(claim, steps))


def test_ties_close_without_listing_them(here):
    pairs = np.zeros((12, 12))
    pairs[0, 1] = pairs[1, 2] = math.pi
    distance = np.random.default_rng(0).random((12, 12))
    assert solve_and_verify(kbl.Problem(pairs, distance), PROOF).status == "optimal"
    assert PROOF.stat().st_size < 100_000


def test_a_cluster_sends_its_evidence_back(here):
    pytest.importorskip("distributed", reason="the `cluster` extra is not installed")
    problem = load(thesis_model(12, 3, 4))
    with Processes(here) as processes:
        _, address = processes.scheduler()
        processes.worker(address, "--nthreads", 1)
        result = solve_and_verify(problem, PROOF, cluster=address)
    assert (result.status, result.diagnostics) == ("optimal", ())
    assert model_of(problem).problem.fingerprint == opened(PROOF)[0]["model"]


@pytest.mark.parametrize("flags", [("--backend", "scip"), ("--backend", "search"), ("--best", 2)])
def test_what_gives_no_proof_says_so_at_once(here, flags):
    ran = run("solve", write("model.kbl", thesis_model(4, 2)), "--proof", PROOF, *flags)
    assert ran.status and "--proof" in ran.err and not PROOF.exists()
