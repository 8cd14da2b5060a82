"""What tightening does for SCIP and for other solvers."""

import time

import highspy
import swiglpk as glpk

import kbl
from benchmarks.support import cost, heading, measured, model_file, row, scratch, seconds


def scip() -> None:
    heading("Problem", "Model", "Status", "Cost", "Seconds", "Plain / tightened")
    plain = _solve("[16, 16, 4]", "--plain")
    row("[16, 16, 4]", "plain", plain["status"], cost(plain["cost"]), seconds(plain["seconds"]), "")
    for name in ("[16, 16, 4]", "[16, 16, 0]", "[36, 36, 16]", "[25, 25, 0]", "nug15"):
        result = _solve(name)
        ratio = f"{plain['seconds'] / result['seconds']:,.0f}" if name == "[16, 16, 4]" else ""
        figures = (cost(result["cost"]), seconds(result["seconds"]), ratio)
        row(name, "tightened", result["status"], *figures)


def emitted() -> None:
    heading("File", "Bytes", "Solver", "Optimum", "Seconds, with tightening")
    problem = kbl.load(model_file("[36, 36, 16]"))
    kbl.emit(problem, "lp", scratch("warm-up"))
    for to, name, solve in (("ampl", "GLPK", _with_glpk), ("lp", "HiGHS", _with_highs)):
        started = time.monotonic()
        files = kbl.emit(problem, to, scratch("job"))
        optimum, size = solve(*map(str, files)), sum(file.stat().st_size for file in files)
        took = seconds(time.monotonic() - started)
        row(f"[36, 36, 16], tightened, {to}", f"{size:,}", name, cost(optimum), took)
    files = kbl.emit(kbl.load(model_file("[36, 64, 0]")), "ampl", scratch("plain"), plain=True)
    row("[36, 64, 0], plain, ampl", f"{sum(file.stat().st_size for file in files):,}", "", "", "")


def _solve(name: str, *flags: str) -> dict:
    return measured("solve", model_file(name), "--backend", "scip", "--time-limit", 60, *flags)


def _with_highs(path: str) -> float:
    highs = highspy.Highs()
    highs.silent()
    highs.setOptionValue("mip_rel_gap", 0.0)
    highs.readModel(path)
    highs.run()
    return highs.getObjectiveValue()


def _with_glpk(model: str, data: str, _commands: str) -> float:
    glpk.glp_term_out(glpk.GLP_OFF)
    reader, problem, settings = glpk.glp_mpl_alloc_wksp(), glpk.glp_create_prob(), glpk.glp_iocp()
    glpk.glp_mpl_read_model(reader, model, 1)
    glpk.glp_mpl_read_data(reader, data)
    glpk.glp_mpl_generate(reader, None)
    glpk.glp_mpl_build_prob(reader, problem)
    glpk.glp_init_iocp(settings)
    settings.presolve = glpk.GLP_ON
    glpk.glp_intopt(problem, settings)
    return glpk.glp_mip_obj_val(problem)
