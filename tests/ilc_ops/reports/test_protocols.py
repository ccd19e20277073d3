"""What each protocol's document asks of its reports, on the invented inputs in `faults`."""

import io
import json
import posixpath
import re
from pathlib import Path

import openpyxl
import polars as pl
import pytest

import ilc_ops
from ilc_ops.reports import files
from ilc_ops.reports.document import SUBSCRIPT, Chart, Links, Table, Text
from ilc_ops.reports.evaluated import round_of
from ilc_ops.reports.kinds import cepi, laboratory, precision, proficiency, validation

CEN, TAPPI = "cen-tr-10345", "tappi-t1200"
KINDS = {"cepi": cepi, "precision": precision, "proficiency": proficiency, "validation": validation}


def fault(name):
    return pl.read_csv(Path(__file__).with_name("faults") / f"{name}.csv", infer_schema=False)


def opened(results, protocol, **settings):
    results = fault(results) if isinstance(results, str) else results
    evaluation = ilc_ops.evaluate(results, protocol, settings=settings)
    return round_of(evaluation, evaluation.rounds["round"][-1])


def report(round):
    return KINDS[round.scheme.protocol.report].documents(round.public)["report"]


def own_report(round, lab):
    return dict(laboratory.documents(round, [lab]))[lab]


def plain(text):
    return SUBSCRIPT.sub(r"\1", text).replace("\xa0", " ")


def blocks(document, kind):
    return [block for block in document.walk() if isinstance(block, kind)]


def words(document):
    return plain(" ".join(block.text for block in blocks(document, Text)))


def table(document, caption):
    """Its rows, keyed by header, and its note."""
    found = next(each for each in blocks(document, Table) if each.caption == caption)
    columns = {plain(column.header): map(plain, column.cells) for column in found.columns}
    rows = [dict(zip(columns, cells, strict=True)) for cells in zip(*columns.values(), strict=True)]
    return rows, plain(found.note)


def charts(document, kind):
    return [(json.loads(each.data), each.caption) for each in blocks(document, Chart) if each.kind == kind]


def test_a_statement_counts_only_the_results_of_its_own_materials():
    said = words(report(opened("tappi-mixed", TAPPI)))
    assert "2 materials" in said and "4 to 6 test results" in said  # C, with 8, has three laboratories.
    assert "no estimate of reproducibility for material B." in said


def test_a_statement_without_repeatability_says_so_and_what_follows():
    said = words(report(opened("tappi-single", TAPPI)))
    assert "repeatability limit r" not in said and "reproducibility limit R" in said
    assert "no estimate of repeatability, because no laboratory repeated a test" in said
    assert "supports neither" in said  # T 1200, 3.2
    assert "TAPPI" not in words(report(opened("tappi-single", "astm-e691")))


def test_one_laboratory_supports_only_a_provisional_method():
    said = words(report(opened(fault("tappi-mixed").filter(level="B"), TAPPI)))
    assert "supports a Provisional Test Method, not an Official one" in said


def test_merged_variances_are_marked_in_the_summary():
    (row,), note = table(report(opened("cen-many-removed", CEN)), "Precision of the method")
    assert row["Rw"] == row["R"] == "0.876" and row["Merged"] == "† Rw = R"
    assert "† One estimate" in note
    rows, _ = table(report(opened("cen-consensus", CEN)), "Precision of the method")
    assert [row["Merged"] for row in rows] == ["† Rw = R", "", "", "", "", "† r = Rw"]


def test_a_client_is_told_its_limits_in_units():
    pretest = fault("cepi-blunder").filter(stage="pretest").group_by("lab")
    means = pretest.agg(pl.col("value").cast(pl.Float64).mean())["value"]
    (row,), _ = table(own_report(opened("cepi-blunder", "cepi-cts"), "C3"), "Your means and the limits")
    for header, factor in (("Warning limits", 2), ("Action limits", 2.6)):  # CEPI-CTS, 1.9
        reach = factor * means.std()
        assert row[header] == f"{means.mean() - reach:.3f} to {means.mean() + reach:.3f}"


@pytest.mark.parametrize(
    ("name", "protocol", "outcome"),
    [("cen-many-removed", CEN, "Precision, from the retained"), ("tappi-mixed", TAPPI, "19 cases out of 20")],
)
def test_a_study_gives_a_laboratory_its_outcome_and_no_score(name, protocol, outcome):
    round = opened(name, protocol)
    lab = round.labs[0]  # Under CEN it is an outlier, with a z of over 3.
    document = own_report(round, lab)
    said = repr(document)
    assert outcome in said and "Your results as received" in said
    assert not re.search(r"\b(action|satisfactory|[Ss]ignals?|[Ss]cores?|z)\b", said)
    assert not set(re.findall(r"\bL\d+\b", said)) - {lab}
    ((_, address),) = blocks(document, Links)[0].pairs
    ((name, _),) = files.lab_files(round, [lab], False)
    assert posixpath.normpath(f"{posixpath.dirname(name)}/{address}") == files.REPORT
    sheets = openpyxl.load_workbook(io.BytesIO(files.workbook(round)[1]), read_only=True).sheetnames
    assert "precision_estimates" in sheets and "scores" not in sheets


@pytest.fixture(scope="module")
def field(examples):
    results = pl.read_csv(examples / "lne-field-strength" / "results.csv", infer_schema=False)
    return results.filter(pl.col("property").str.contains("linear"))


def removed(data):
    return {lab for lab, state in zip(data["lab"], data["state"], strict=True) if state == "removed"}


def test_both_scales_have_the_figures_of_the_lne_paper(field):
    document = report(opened(field, "lne"))
    (linear, _), (logged, _) = charts(document, "raw")
    assert len(linear["value"]) == len(logged["value"]) == 88
    assert (removed(linear), removed(logged)) == ({"4"}, {"8"})  # Figures 5 and 4
    ((intervals, _),) = charts(document, "intervals")
    means = dict(zip(intervals["lab"][2:], intervals["mean"][2:], strict=True))
    assert len(means) == 22 and means["21"] == pytest.approx(2674.52, abs=0.05)  # Figure 6; table 7


def test_results_are_plotted_on_the_scale_in_force(field):
    ((data, _),) = charts(report(opened(field, "lne", scale="db20")), "raw")
    assert data["centre"] == pytest.approx(57.5, abs=0.05) and removed(data) == {"8"}  # Table 6


@pytest.mark.parametrize(
    ("name", "protocol"),
    [("cen-consensus", CEN), ("cen-many-removed", CEN), ("tappi-mixed", TAPPI), ("cepi-blunder", "cepi-cts")],
)
def test_a_legend_shows_only_where_its_mark_does(name, protocol):
    document = report(opened(name, protocol))
    for each in blocks(document, Table):
        cells = " ".join(cell for column in each.columns for cell in column.cells)
        assert set(re.findall("[▲■♦†]", each.note)) <= set(cells), each.caption
        assert ("Struck" in each.note) <= any("removed" in column.tones for column in each.columns)
        assert ("brackets" in each.note) <= ("[" in cells)
    for each in blocks(document, Chart):
        states = json.loads(each.data).get("state")
        for sign, state in {"▲": "warning", "■": "action", "♦": "removed"}.items():
            assert states is None or sign not in each.caption or state in states, each.caption


@pytest.mark.parametrize(("name", "protocol"), [("cen-consensus", CEN), ("tappi-mixed", TAPPI)])
def test_a_mean_and_its_standard_deviations_end_at_the_same_digit(name, protocol):
    rows, _ = table(report(opened(name, protocol)), "Precision of the method")
    for row in rows:
        figures = filter(None, (row[header] for header in ("Mean", "sr", "sR", "r", "R")))
        assert len({len(figure.partition(".")[2]) for figure in figures}) == 1


def test_report_h_shows_the_clients_and_marks_the_blunder():
    ((data, caption),) = charts(report(opened("cepi-blunder", "cepi-cts")), "histogram")
    assert data["off"] == [*[None] * 8, "1 at 1000.000 →"] and "far off the scale" in caption
    assert sum(data["labs"][:8]) == 29 and data["action_high"] < data["end"][-1] < 102


def test_an_averaged_statement_says_which_materials_it_takes():
    said = words(report(opened("tappi-mixed", TAPPI, precision={"combine": "limits"})))
    assert "Averaged over the 1 material with both limits, r = 2.42 and R = 8.41." in said


def test_laboratories_with_too_few_figures_are_named():
    round = opened("cen-sigfigs", CEN)
    rows, note = table(report(round), "Design of the study")
    assert (
        rows[-1]["Verdict"] == "▲ not met" and "L2, L3, L4, L5, L6, L7, L8, L9." in note and "L1" not in note
    )
    assert ["significant figures" in repr(own_report(round, lab)) for lab in ("L1", "L2")] == [False, True]


def test_the_report_shows_the_consensus_on_each_fit():
    rulings = {"fits_admitted": ["reproducibility"], "fits_refused": ["repeatability"]}
    document = report(opened("cen-consensus", CEN, precision=rulings))
    rows, _ = table(document, "Fits of lg s = a + b lg m")
    assert [row["Verdict"] for row in rows] == [
        "■ refused by the working group",
        "▲ needs consensus",
        "admitted by consensus",
    ]
    (first, *_), _ = table(document, "Limits found and smoothed")
    assert "R smoothed" in first and "r smoothed" not in first
