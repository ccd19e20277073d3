"""Each kind of round report, in a browser and as PDF, against the tables and the published examples."""

import polars as pl
import pytest

import ilc_ops
from ilc_ops.simulate import Fault, Simulation
from tests.pages import agrees, drawn_kinds, figures, opened, pdf_text, tables


def example(examples, name):
    return pl.concat(
        [
            pl.read_csv(path, infer_schema=False)
            for path in sorted((examples / name).glob("*.csv"))
            if path.stem != "expected"
        ],
        how="diagonal",
    )


def test_proficiency_round(browser, write):
    results = Simulation(seed=3, levels=2, labs=14, faults=[Fault("shift", 2, size=8)]).results()
    results = results.with_columns(expanded_uncertainty=pl.lit(0.4), unit=pl.lit("mg/kg"))
    items = pl.DataFrame(
        {
            "item": ["a", "a", "b", "b", "c", "c"],
            "portion": list("121212"),
            "value": [1.0, 1.2, 11.0, 11.2, 21.0, 21.2],
        }
    ).with_columns(round=pl.lit("2016-R1"), property=pl.lit("P001"), level=pl.lit("M1"))
    evaluation = ilc_ops.evaluate(results, "iso-13528", items=items)
    folder = write(evaluation, pdf=True)
    with opened(browser, folder / "report.html") as page:
        assert drawn_kinds(page) == {"results", "scores", "density", "youden", "mandel"}
        assert page.locator("[data-kind=scores]").count() == 4  # z and zeta at two levels
        assert page.locator("[data-kind=results] .mark-symbol.role-mark").first.locator("path").count() == 14
        printed = [row for table in tables(page, "Results and scores") for row in table]
        (summary,) = tables(page, "Assigned values and signals")
        (homogeneity,) = tables(page, "Homogeneity of the items")
        assert page.inner_text(".status") == "Draft"
        assert "the laboratories' means, by Algorithm A." in page.inner_text("main")

    scores = evaluation.scores.sort("level", "lab")
    assert set(scores["signal"]) >= {"satisfactory", "action"}
    for row, score in zip(printed, scores.iter_rows(named=True), strict=True):
        assert row["Lab"] == score["lab"]
        assert (
            agrees(row["Mean"], score["mean"])
            and agrees(row["z"], score["z"])
            and agrees(row["ζ"], score["zeta"])
        )
        assert row["Signal"] == {"warning": "▲ warning", "action": "■ action"}.get(
            score["signal"], "satisfactory"
        )
    for row, assigned in zip(summary, evaluation.assigned_values.iter_rows(named=True), strict=True):
        assert agrees(row["xpt"], assigned["assigned_value"]) and agrees(row["σpt"], assigned["sd_pt"])
        assert int(row["■ Action"]) == scores.filter(level=row["Level"], signal="action").height
        assert int(row["▲ Warning"]) == scores.filter(level=row["Level"], signal="warning").height
    # Item means of 1.1, 11.1 and 21.1 have an SD of 10, and s_s² = 100 − 0.02 / 2.
    assert agrees(homogeneity[0]["ss"], 99.99**0.5) and homogeneity[0]["Verdict"] == "▲ fails"

    text = pdf_text(folder / "report.pdf")
    assert all(" ".join(filter(None, row.values())) in text for row in printed)
    assert "Draft" in text and f"ilc-ops {ilc_ops.__version__}" in text


def test_szk_prints_unsigned_scores_and_none_for_the_outlying(browser, write):
    means = [9.8, 9.9, 10.0, 10.1, 10.2, 9.7, 10.3, 30.0]
    results = pl.DataFrame({"lab": list("ABCDEFGH"), "value": means})
    with opened(browser, write(ilc_ops.evaluate(results, "szk")) / "report.html") as page:
        (rows,) = tables(page, "Results and scores")
        (tests,) = tables(page, "Outlier tests, in the order applied")
    assert rows[0]["|z|"] == rows[4]["|z|"] != ""  # 9.8 and 10.2 lie alike about 10
    assert (rows[-1]["|z|"], rows[-1]["Signal"]) == ("", "♦ outlying")
    assert (tests[0]["Lab"], tests[0]["Verdict"]) == ("H", "■ outlying")


def test_a_printed_score_agrees_with_its_signal(browser, write):
    means = [0.00005, 0.00007, 0.00007004, 0.00007996, 0.00008]
    given = pl.DataFrame({"assigned_value": [0.00005], "sd_pt": [0.00001]})
    evaluation = ilc_ops.evaluate(
        pl.DataFrame({"lab": list("ABCDE"), "value": means}), "iso-13528", values=given
    )
    with opened(browser, write(evaluation) / "report.html") as page:
        drawn_kinds(page)
        (rows,) = tables(page, "Results and scores")
        assert "e-" not in page.inner_text("main").replace("one-way", "").replace("pre-", "")
    assert rows[0]["Mean"] == "0.0000500"
    assert [(row["z"], row["Signal"]) for row in rows[1:]] == [
        ("2.00", "satisfactory"),
        ("2.004", "▲ warning"),
        ("2.996", "▲ warning"),
        ("3.00", "■ action"),
    ]


def test_lne_example_shows_both_scales(browser, write, examples):
    results = example(examples, "lne-field-strength").filter(pl.col("property").str.contains("linear"))
    with opened(browser, write(ilc_ops.evaluate(results, "lne")) / "report.html") as page:
        assert "intervals" in drawn_kinds(page)
        (compared,) = tables(page, "Both scales side by side")
        assert agrees(figures(page)["Assigned value xpt"].split()[0], 895.32)
    removed = next(row for row in compared if row[""] == "Removed by the tests")
    assert (removed["As reported (in force)"], removed["On a log scale"]) == (
        "laboratory 4",
        "laboratory 8",
    )  # Allard, figures 4 and 5


@pytest.mark.parametrize("clients", [6, 12])
def test_cepi_reports(browser, write, clients):
    results = Simulation(seed=2, levels=1, labs=clients, pretest_labs=12).results()
    wild = results.filter(stage="pretest")["lab"][0]
    results = results.with_columns(pl.col("value") * pl.when(lab=wild).then(1.5).otherwise(1))
    evaluation = ilc_ops.evaluate(results, "cepi-cts")
    folder = write(evaluation, pdf=clients < 10)
    assigned, summary = (
        evaluation.assigned_values.row(0, named=True),
        evaluation.round_summaries.row(0, named=True),
    )
    with opened(browser, folder / "report-h.html") as page:
        assert drawn_kinds(page) == {"histogram"}
        assert page.locator(".mark-rect.role-mark path").count() == 9
        assert figures(page)["Clients"] == str(clients) and agrees(
            figures(page)["Client mean"], summary["mean"]
        )
        assert ("retained pre-test means" in page.inner_text("main")) == (clients < 10)
    if clients >= 10:
        return
    assert "retained pre-test means" in pdf_text(folder / "report-h.pdf")
    with opened(browser, folder / "report-a.html") as page:
        assert drawn_kinds(page) == {"results"}
        (labs,) = tables(page, "Qualified laboratories")
        assert len(labs) == 12 and (labs[0]["Lab"], labs[0]["Screening"]) == (wild, "♦ removed: Grubbs")
    with opened(browser, folder / "report-a-summary.html") as page:
        ((row,),) = tables(page, having="Action limits")
    low, high = row["Action limits"].split(" to ")
    assert agrees(low, assigned["action_low"]) and agrees(high, assigned["action_high"])


def test_validation_study(browser, write):
    results = Simulation(seed=3, levels=4, labs=10, staggered=True).results()
    wild = (
        (pl.col("lab") == "L02")
        & (pl.col("level") <= "M2")
        & (pl.col("day") == 1)
        & (pl.col("replicate") == 1)
    )
    results = results.with_columns((pl.col("value") * pl.when(wild).then(2).otherwise(1)).round(4))
    settings = {"precision": {"aim_cvr": [0.1, 0.0], "max_cvr": [50.0, 0.0]}}
    evaluation = ilc_ops.evaluate(results, "cen-tr-10345", settings=settings)
    folder = write(evaluation, pdf=True)
    with opened(browser, folder / "report.html") as page:
        assert drawn_kinds(page) == {"raw", "mandel", "levels", "cvr"}
        raw, retained = tables(page, "Raw data")[0], tables(page, "Retained data")[0]
        tests = tables(page, "Outlier tests, in the order applied")[0]
        (review,), (smoothed,) = tables(page, having="Proposal"), tables(page, "Limits found and smoothed")
        (variances,), (cvr,) = tables(page, "Analysis of variance"), tables(page, having="Aim CVR %")
        assert page.locator("td.removed").count() >= 6
    sent = [float(row[day]) for row in raw for day in ("Day 1,1", "Day 1,2", "Day 2")]
    assert sent == results.filter(level="M1")["value"].to_list()
    assert raw[1]["Screening"] == "♦ removed: Cochran" and "L02" not in [row["Lab"] for row in retained]
    assert (tests[0]["Test"], tests[0]["Lab"], tests[0]["Verdict"]) == ("Cochran", "L02", "■ outlier")
    assert next(row for row in review if row["Lab"] == "L02")["Proposal"] == "▲ exclude at every level"
    estimates = evaluation.precision_estimates.rows(named=True)
    fitted = evaluation.smoothed_precision.filter(measure="reproducibility").sort("level")["limit_smoothed"]
    for at, estimate in enumerate(estimates):
        assert agrees(variances[at]["VR"], estimate["sd_reproducibility"] ** 2)
        assert agrees(smoothed[at]["R found"], estimate["limit_reproducibility"])
        assert agrees(smoothed[at]["R smoothed"], fitted[at])
        assert (
            agrees(cvr[at]["CVR %"], estimate["cv_reproducibility"]) and cvr[at]["Verdict"] == "▲ above Aim"
        )
    assert "removed: Cochran" in pdf_text(folder / "report.pdf")


def test_a_rejected_fit_publishes_no_smoothed_value(browser, write):
    spreads = {1: 0.3, 2: 0.01, 4: 0.3, 8: 0.01, 16: 0.3}  # Symmetric in lg m, so the correlation is 0.
    rows = [
        (str(m), lab, m + s * (at - 1 + side))
        for m, s in spreads.items()
        for at, lab in enumerate("ABC")
        for side in (-0.1, 0.1)
    ]
    evaluation = ilc_ops.evaluate(pl.DataFrame(rows, ["level", "lab", "value"], orient="row"), "iso-5725-2")
    with opened(browser, write(evaluation) / "report.html") as page:
        (smoothed,), (fits,) = tables(page, "Limits found and smoothed"), tables(page, having="Correlation")
    assert list(smoothed[0]) == ["Level", "Mean", "r found", "R found"]
    assert {row["Verdict"] for row in fits} == {"■ rejected"}


def test_t1200_interlaboratory_example(browser, write, examples):
    about = {
        "test_method": "T 807 om-99",
        "data_source": "a round robin",
        "instructions": "Clamps were cleaned.",
    }
    evaluation = ilc_ops.evaluate(example(examples, "tappi-burst"), "tappi-t1200", settings={"report": about})
    folder = write(evaluation, pdf=True)
    with opened(browser, folder / "report.html") as page:
        assert drawn_kinds(page) == {"box", "normal", "mandel"}
        assert page.locator("[data-kind=mandel]").count() == 4  # h and k, by laboratory and by material
        statement = page.inner_text(".quote")
        (listed,), (display,) = tables(page, having="Material"), tables(page, having="")
    assert all(words in statement for words in (*about.values(), "1999", "8 to 9 laboratories", "2.77"))
    limits = next(row for row in display if row[""] == "R")
    estimates = {row["level"]: row for row in evaluation.precision_estimates.rows(named=True)}
    assert len(listed) == len(estimates)
    for row in listed:
        assert agrees(row["r"], estimates[row["Material"]]["limit_repeatability"])
        assert agrees(limits[row["Material"]], estimates[row["Material"]]["limit_reproducibility"])
    assert "Clamps were cleaned." in pdf_text(folder / "report.pdf")


@pytest.mark.parametrize(("labs", "words"), [(1, "within one laboratory"), (3, "No statement can be made")])
def test_few_laboratories_limit_the_statement(write, labs, words):
    evaluation = ilc_ops.evaluate(Simulation(levels=1, labs=labs).results(), "tappi-t1200")
    page = (write(evaluation) / "report.html").read_text(encoding="utf-8")
    assert words in page and "reproducibility limit R" not in page


def test_averaged_statement_of_t1200_a1(write, examples):
    settings = {"precision": {"combine": "limits"}}
    evaluation = ilc_ops.evaluate(example(examples, "tappi-black-liquor"), "tappi-t1200", settings=settings)
    page = (write(evaluation) / "report.html").read_text(encoding="utf-8")
    figure = page.partition("Averaged over the materials, r = ")[2][:4]
    assert round(float(figure), 1) == 1.5


def test_a_round_report_has_the_findings_about_statistics_and_not_those_about_input(write):
    values = {"A": [1.1, 1.3, 1.2] * 2, "B": [1.0, 1.2], "C": [1.5, 1.2]}
    results = pl.DataFrame({"lab": list(values), "value": list(values.values())}).explode("value")
    evaluation = ilc_ops.evaluate(results, "iso-13528")
    assert {"entered-twice", "action-out-of-reach"} <= set(evaluation.findings["code"])
    page = (write(evaluation) / "report.html").read_text()
    assert "none can reach the action limit" in page
    assert "entered twice" not in page
