"""Several layouts' scores as text for people."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

from kbl.compiler.model import Model
from kbl.compiler.problem import Layout
from kbl.dsl.diagnostics import Code, counted
from kbl.export.labels import aligned, figure, key_labels, plain
from kbl.export.text import draw_keyboard
from kbl.scoring import Score


@dataclass(frozen=True, eq=False)
class Entry:
    """`percent` is how much worse than the best it is; None where the best costs nothing."""

    file: str
    layout: Layout
    score: Score
    percent: float | None


def compare(model: Model, entries: Sequence[Entry], encoding: str) -> str:
    """Each layout in turn, and last, where it stays in view, one line for each."""
    details = [_details(model, entry, encoding) for entry in entries]
    return "\n\n".join([*details, _overview(model, entries)])


def _details(model: Model, entry: Entry, encoding: str) -> str:
    score = entry.score
    labels = dict(zip(model.letters, key_labels(model.letters, encoding), strict=True))
    lines = [plain(entry.file), draw_keyboard(model, entry.layout, encoding)]

    def part(name: str, cost: float) -> list[str]:
        return [f"  {name}", figure(cost), f"{cost / score.cost:.1%}" if score.cost else ""]

    rows = []
    if len(score.terms) > 1:
        rows += [["terms", "", ""], *(part(plain(label), cost) for label, cost in score.terms)]
    if score.costliest_pairs:
        rows.append(["costliest pairs" if model.sign > 0 else "largest pairs", "", ""])
        rows += [part(f"{labels[a]} {labels[b]}", cost) for a, b, cost in score.costliest_pairs]
    return "\n".join([*lines, *aligned(rows)])


def _overview(model: Model, entries: Sequence[Entry]) -> str:
    columns = {
        "layout": [plain(entry.file) for entry in entries],
        "cost" if model.sign > 0 else "value": [figure(entry.score.cost) for entry in entries],
    }
    if len(entries) > 1:
        columns["from best"] = [_from_best(entry.percent, model.sign) for entry in entries]
    if any(entry.score.seconds_per_character for entry in entries):
        columns["s a character"] = [_fixed(e.score.seconds_per_character, 4) for e in entries]
        columns["words a minute"] = [_fixed(e.score.words_per_minute, 2) for e in entries]
    if model.place_rules or model.pair_rules or model.limits:
        columns["rules"] = [_verdict(entry.score) for entry in entries]
    return "\n".join(aligned([list(columns), *zip(*columns.values(), strict=True)]))


def _from_best(percent: float | None, sign: int) -> str:
    if percent is None:
        return "worse"
    if percent == 0:
        return "best"
    return f"{sign * percent:+.2f}%" if percent >= 0.01 else f"{sign * percent:+.1g}%"


def _fixed(value: float | None, decimals: int) -> str:
    return "" if value is None else f"{value:.{decimals}f}"


def _verdict(score: Score) -> str:
    broken = sum(found.code == Code.RULE_BROKEN for found in score.diagnostics)
    return f"breaks {counted(broken, 'rule')}" if broken else "all kept"
