"""A measurand: its chart and table, and decisions and given values with their preview."""

import math
import re
from dataclasses import replace
from typing import Any

import polars as pl
from markupsafe import Markup
from starlette.responses import Response

from ilc_ops.model import keys
from ilc_ops.reports import wording
from ilc_ops.reports.document import Facts, Table
from ilc_ops.reports.parts import precision, scoring, screening
from ilc_ops.reports.round import MEASURAND, Round, in_order
from ilc_ops.reports.tabulate import LAB, Col, choose, facts, table
from pipelines.actions import deciding, editing
from pipelines.actions.deciding import Measurand
from pipelines.actions.editing import Draft
from pipelines.actions.starting import Mistake
from pipelines.desk.pages import comparing, issue, shared
from pipelines.desk.visit import Missing, Visit

_FIGURES = ("assigned_value", "u_assigned", "sd_pt")
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2},\d{3}")
_PICK = Markup('<input type="checkbox" name="cell" value="{}" form="decide" aria-label="Choose {}"{}>')


def show(visit: Visit, **more: Any) -> Response:
    measurand, round = _opened(visit)
    key, scheme = measurand[1:], visit.scheme
    everything = shared.opened(visit, measurand.round).table("assigned_values")
    order = in_order(everything, *MEASURAND).select(MEASURAND).rows()
    at = order.index(key)
    decisions = deciding.own_lines(scheme, "decisions", measurand)
    wider = round.table("decisions").filter(pl.any_horizontal(pl.col(MEASURAND).is_null(), "all_rounds"))
    covering = round.covered(round.cells.select("property", "level", "stage", "lab"), wider)["line"].unique()
    charts = [scoring.results_charts(round, stage).get(key) for stage in (keys.MAIN, keys.PRETEST)]
    return visit.show(
        "measurand",
        measurand=measurand,
        round=measurand.round,
        standing=issue.standing(visit, measurand.round),
        neighbours=(order[at - 1] if at else None, order[at + 1] if at + 1 < len(order) else None),
        tiles=_tiles(round),
        findings=_findings(round.table("findings")),
        charts=list(filter(None, charts)),
        cells=_cells(visit, round),
        tests=screening.tests(round).get(key),
        results=sorted(round.table("results").select("day", "replicate").unique().rows()),
        decisions=decisions.to_dicts(),
        wider=wider[covering.sort()].to_dicts(),
        values=deciding.own_lines(scheme, "values", measurand).to_dicts(),
        units=round.measurands["units"][0],
        seen={kind: editing.read(visit.home, visit.name, kind).version for kind in ("decisions", "values")},
        **{"preview": None} | more,
    )


def change(visit: Visit) -> Response:
    """Shows what a change would do. It is saved only when the same is posted again, on the same results."""
    measurand, before = _opened(visit)
    draft = _draft(visit, measurand, before)
    basis = visit.published.digest(visit.name, measurand.round)
    if visit.typed("basis") == basis:
        draft.save()
        return visit.work(f"Saving {draft.path.name}")
    evaluation = deciding.preview(visit.published, draft, measurand)

    def cut(rows: pl.DataFrame) -> pl.DataFrame:
        return shared.within(rows.lazy(), **measurand._asdict()).collect()

    found = cut(evaluation.findings_so_far())
    if visit.typed("do") == "give":
        # Saved, such a line would leave every laboratory without a score.
        had = before.table("findings")["message"].implode()
        for message in found.filter(~pl.col("message").is_in(had), code="value-unusable")["message"]:
            raise Mistake("give", message)
    after = replace(before, read=lambda name: cut(evaluation.table(name)))
    preview = {
        "basis": basis,
        "again": bool(visit.typed("basis")),
        "file": draft.path.name,
        "signals": comparing.changes(before, after),
        "figures": comparing.moved(_tiles(before), _tiles(after)),
        "findings": _findings(found.filter(severity="warning")),
    }
    return show(visit, preview=preview)


def _draft(visit: Visit, measurand: Measurand, round: Round) -> Draft:
    action = visit.typed("do")
    kind = "values" if action == "give" or visit.typed("kind") == "values" else "decisions"
    draft = editing.read(visit.home, visit.name, kind, visit.typed("seen"))
    if action == "revoke":
        return deciding.revoke(draft, measurand, int(_number(visit, "row") or 0))
    if action == "give":
        figures: dict[str, Any] = {name: _number(visit, name) for name in _FIGURES}
        if figures["assigned_value"] is None and (
            figures["sd_pt"] is None or figures["u_assigned"] is not None
        ):
            raise Mistake("assigned_value", "Give an assigned value, or only a standard deviation.")
        return deciding.give(draft, measurand, figures | {"unit": visit.typed("unit") or None})
    # The stage is named only where there are two.
    staged, picked = round.cells["stage"].n_unique() > 1, visit.form.getlist("cell")
    cells = [
        (lab, stage if staged else None)
        for lab, stage in round.cells["lab", "stage"].rows()
        if f"{stage}:{lab}" in picked
    ]
    if not cells:
        raise Mistake("cell", "Tick at least one laboratory in the table.")
    results = {
        f"{day}:{number}": (day, number) for day, number in round.table("results")["day", "replicate"].rows()
    }
    if visit.typed("result") not in ("", *results):
        raise Mistake("result", "There is no longer such a result.")
    return deciding.decide(
        draft,
        measurand,
        cells,
        action,
        results.get(visit.typed("result")),
        reason=visit.required("reason", "Give the reason, for the record."),
        public_reason=visit.typed("public_reason"),
        by=visit.typed("by"),
    )


def _number(visit: Visit, name: str) -> float | None:
    if not (text := visit.typed(name)):
        return None
    if _THOUSANDS.fullmatch(text):
        either = f"{text.replace(',', '.')} or {text.replace(',', '')}"
        raise Mistake(name, f"'{text}' can be read in two ways. Write {either}.")
    try:
        number = float(text.replace(",", ".").replace("−", "-"))
    except ValueError:
        number = math.nan
    if not math.isfinite(number):
        raise Mistake(name, f"'{text}' is not a number. Write it as 1234.5, with no unit or %.")
    return number


def _opened(visit: Visit) -> tuple[Measurand, Round]:
    name = visit.among("round", visit.published.rounds(visit.name))
    round = shared.opened(visit, name, property=visit["property"], level=visit["level"])
    if round.table("assigned_values").is_empty():
        raise Missing(f"Round {name} has no {visit['property']} at level {visit['level']}.")
    return Measurand(name, visit["property"], visit["level"]), round


def _tiles(round: Round) -> Facts:
    units = pl.format(" {}", "units").fill_null("")
    if not round.scheme.protocol.gives_scores and len(rows := round.by_measurand("precision_estimates")):
        figures = {each.header: each.text for each in (precision.MEAN, *precision.SDS)}
        return facts(rows, (), figures | {"Unit": "units", "Laboratories used": "labs"})[()]
    figures = {
        "Assigned value x_pt": scoring.value("assigned_value") + units,
        "Uncertainty u(x_pt)": scoring.with_uncertainty("assigned_value", "u_assigned")[1],
        "x_pt from": choose("method", wording.ASSIGNED),
        "σ_pt": scoring.value("sd_pt"),
        "σ_pt from": choose("sd_method", wording.SD_PT),
        "Laboratories used": "labs",
    }
    return facts(round.measurands, (), figures)[()]


def _findings(rows: pl.DataFrame) -> list[tuple[str, str]]:
    first = (pl.col("code") != "consensus-broke-down", pl.col("severity") == "note")
    rows = rows.drop_nulls("property").sort(first, maintain_order=True)
    return [
        (severity, f"{lab}: {message}" if lab and lab not in message else message)
        for severity, lab, message in rows["severity", "lab", "message"].rows()
    ]


def _cells(visit: Visit, round: Round) -> Table | None:
    rows, picked = round.cells, visit.form.getlist("cell")
    picks = [
        _PICK.format(
            f"{stage}:{lab}",
            lab + ", pre-test" * (stage != keys.MAIN),
            " checked" * (f"{stage}:{lab}" in picked),
        )
        for lab, stage in rows["lab", "stage"].rows()
    ]
    explained = shared.links(visit, rows, "/score", "lab", *MEASURAND, round=round.name)
    judged = (
        scoring.score_columns(round) if round.scheme.protocol.gives_scores else screening.mandel_columns()
    )
    # Each score leads to its explanation, and so does the lack of one.
    judged[0] = replace(judged[0], text=pl.coalesce(judged[0].text, pl.lit("why?")))
    columns = (
        Col("Choose", pl.lit(pl.Series(list(map(str, picks)), dtype=pl.String)), "picture"),
        replace(LAB, link=shared.links(visit, rows, "/lab", "lab")),
        comparing.STAGE,
        Col("Results", "results", "prose"),
        Col("Mean", scoring.reported(scoring.value(pl.coalesce("scored_mean", "mean")))),
        Col("SD", scoring.spread("sd")),
        *(
            replace(each, link=pl.when(pl.coalesce(each.text).is_not_null()).then(explained))
            if each.kind == "number"
            else each
            for each in judged
        ),
        screening.status(round),
    )
    return table(rows, columns, note="Open a score to see how it came about.")
