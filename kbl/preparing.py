"""From a model, or one of its stages, to what the formulations start from."""

from __future__ import annotations

from dataclasses import replace

from kbl.backends.options import Options
from kbl.compiler.conflicts import explain, find_conflicts
from kbl.compiler.feasibility import find_layout
from kbl.compiler.formulations.prepared import Prepared
from kbl.compiler.model import Model
from kbl.compiler.passes.fixed import remove_fixed
from kbl.compiler.passes.stages import Step, fixed_layout, stage_step, whole_as_step
from kbl.dsl.diagnostics import Code, KblError, counted, error

_WHOLE = "The model's stages are left aside: this is the whole problem. Choose one with --stage."
_BEST_CARRIED = "This stage builds on the cheapest layout that the earlier stages gave."
_NO_ROOM = (
    "The file lacks the rules on later letters, so its best layout may leave no room for them; "
    "`kbl solve` passes over such layouts."
)


def prepare(
    model: Model,
    plain: bool,
    stage: int | None = None,
    time_limit: float = 60,
    verbose: bool = False,
) -> Prepared:
    """Removes fixed letters and, unless `plain`, tightens. Earlier stages are solved first."""
    if stage is not None and stage not in range(1, len(model.stages) + 1):
        remedy = f"the model has {counted(len(model.stages), 'stage')}, counted from 1"
        raise error(Code.WRONG_CALL, f"there is no stage {stage}", remedy)
    if conflicts := find_conflicts(model):
        raise KblError(*conflicts)
    step = stage_step(model, 0, fixed_layout(model)) if stage else whole_as_step(model.problem)
    prepared = None
    if not plain or (stage or 0) > 1:
        step, prepared = _with_solver(model, step, plain, stage or 0, time_limit, verbose)
    if plain and (reduced := remove_fixed(step.problem)):
        prepared = Prepared(reduced)
    if prepared is None and stage:
        raise _dead_end(model, stage)
    if prepared is None:
        raise KblError(explain(model, lambda problem: find_layout(problem).is_impossible))
    notes = [_WHOLE] * bool(model.stages and not stage) + [_BEST_CARRIED] * ((stage or 0) > 1)
    notes += [_NO_ROOM] * step.can_block
    reduced = prepared.reduced
    letters, pinned = step.letters[reduced.letters], step.widened(reduced.pinned)
    in_model = replace(reduced, letters=letters, pinned=pinned)
    return replace(prepared, reduced=in_model, notes=(*notes, *prepared.notes))


def _with_solver(
    model: Model, step: Step, plain: bool, stage: int, time_limit: float, verbose: bool
) -> tuple[Step, Prepared | None]:
    from kbl.solver import Solver
    from kbl.staging import solve_stages

    # One worker, so that the same model always gives the same file.
    settings = Options("exact", time_limit, gap=0.0, workers=1)
    with Solver.ready(model, settings, verbose) as solver:
        if stage > 1:
            if not (carried := solve_stages(solver, stage - 1).carried):
                raise _dead_end(model, stage - 1)
            step = stage_step(model, stage - 1, carried[0].layout)
        prepared = None if plain else solver.tightened(solver.begin(step, 1, solver.clock), 1.0)
    if solver.clock.interrupt.is_set():
        raise KeyboardInterrupt
    return step, prepared


def _dead_end(model: Model, stage: int) -> KblError:
    message, remedy = f"the stages run into a dead end by stage {stage}", "give them larger regions"
    return error(Code.BAD_STAGE, message, remedy, model.stages[stage - 1].span)
