"""A laboratory's own report: what it holds, and what it must not."""

import dataclasses
import re

import polars as pl
import pytest

import ilc_ops
from ilc_ops.evaluation import Evaluation
from ilc_ops.reports.privacy import Masking
from ilc_ops.settings.scheme import REMARKS, parse_scheme
from ilc_ops.simulate import Fault, Simulation
from tests.pages import agrees, opened, pdf_text, tables

NEWEST = "2021-R2"
LABS = {"L03": {"name": "Třinec Analytics"}, "L05": {"name": "Rival Testing Ltd", "aliases": ["RTL"]}}


@pytest.fixture(scope="module")
def evaluation():
    simulation = Simulation(
        seed=1,
        rounds=12,
        properties=("Copper", "Secretium"),
        levels=3,
        labs=12,
        faults=[Fault("shift", 3, 4, 2.5)],
    )
    own = (pl.col("lab") == "L03") & (pl.col("round") == NEWEST)
    results = (
        simulation.results()
        .filter(~(own & ((pl.col("property") == "Secretium") | (pl.col("level") == "M3"))))
        .with_columns((pl.col("value") * pl.when(own, level="M2").then(1000).otherwise(1)).round(6))
    )
    decisions = pl.DataFrame(
        [
            (NEWEST, "L03", "Copper", "M1", 2, "exclude", "Vial swapped with Rival Testing Ltd (L05)"),
            (NEWEST, "L07", None, None, None, "exclude", "Fraud suspected"),
        ],
        ["round", "lab", "property", "level", "replicate", "action", "reason"],
        orient="row",
    )
    settings = {
        "labs": LABS,
        "assigned": {"method": "experts", "experts": ["L05", "L06", "L08", "L09", "L10", "L11", "L12"]},
        "properties": {"Secretium": {"unit": "ppq"}},
    }
    made = ilc_ops.evaluate(results, "iso-13528", settings=settings, decisions=decisions)
    remarks = pl.DataFrame(
        [
            (NEWEST, "L03", "The vial leaked", "RTL said so too", 2),
            (NEWEST, "L05", "Our oven broke", None, 3),
        ],
        REMARKS,
        orient="row",
    )
    shared_file = (
        pl.when(level="M2").then(pl.lit("rival-and-us.csv")).otherwise(pl.format("from-{}.csv", "lab"))
    )
    return Evaluation(
        made.results.with_columns(source_file=shared_file), dataclasses.replace(made.scheme, remarks=remarks)
    )


@pytest.fixture(scope="module")
def folder(write, evaluation):
    return write(evaluation, ["L03"], pdf=True)


def test_attention_results_scores_and_history(browser, folder, evaluation):
    with opened(browser, folder / "labs/L03/report-L03.html") as page:
        long_run = page.locator(".table", has_text="The long run").locator("svg path[fill=none]")
        assert [len(line.get_attribute("d").split()) for line in long_run.all()] == [1 + 2 * 12] * 3
        assert page.locator("h2").all_inner_texts()[:5] == [
            "How you did",
            "What needs your attention",
            "Your results as received",
            "Your scores",
            "Your history",
        ]
        (blunders,), (alerts,) = tables(page, "Likely blunders"), tables(page, "Alerts from your history")
        (received,), (scores,) = tables(page, having="Results"), tables(page, having="D %")
        assert "Třinec Analytics" in page.inner_text("main")
    assert [row["Level"] for row in blunders] == ["M2"]
    assert "Copper" in [row["Property"] for row in alerts]
    sent = evaluation.results.filter(round=NEWEST, lab="L03", level="M1")["value"].to_list()
    texts = received[0]["Results"].split("; ")
    assert [float(text.strip("[]")) for text in texts] == sent
    assert [text.startswith("[") for text in texts] == [False, True, False, False, False]
    assert [row["File"] for row in received] == ["from-L03.csv", ""]
    own = evaluation.scores.filter(round=NEWEST, lab="L03")
    assert all(agrees(row["z"], z) for row, z in zip(scores, own["z"], strict=True))


@pytest.mark.parametrize("suffix", ["html", "pdf"])
def test_nothing_of_others_or_of_unreported_measurands(folder, suffix):
    path = folder / f"labs/L03/report-L03.{suffix}"
    if suffix == "pdf":
        text = pdf_text(path)
    else:
        text = re.sub(
            r'<script type="module" id="vega">.*?</script>', "", path.read_text("utf-8"), flags=re.S
        )
    assert set(re.findall(r"L\d\d", text)) == {"L03"}
    for secret in ("Rival", "rival", "RTL", "Fraud", "oven", "Secretium", "ppq", "M3"):
        assert secret not in text
    assert "Vial swapped with another" in text and "The vial leaked" in text


def test_the_round_report_has_codes_but_no_names_or_files(folder):
    for text in ((folder / "report.html").read_text("utf-8"), pdf_text(folder / "report.pdf")):
        assert "Excluded by the coordinator" in text and "Our oven broke" in text
        assert not any(
            secret in text for secret in ("Rival", "Vial", "Fraud", "Třinec", "from-L0", "rival-and-us")
        )


def test_a_number_is_a_laboratory_only_after_the_word():
    scheme = parse_scheme("s", {"protocol": "szk", "labs": {"7": {"name": "東京分析"}}})
    masking = Masking(scheme, ["3", "7", "17"])
    text = "Lab 17 and laboratory 3 waited 7 days; 試料は東京分析から"
    assert (
        masking.for_reader(text, "3")
        == "another laboratory and laboratory 3 waited 7 days; 試料はanother laboratoryから"
    )
    assert masking.for_reader(text, None) == "Lab 17 and laboratory 3 waited 7 days; 試料はa laboratoryから"


@pytest.mark.parametrize(
    "written",
    [
        *("Muller & Sohne", "MÜLLER & SÖHNE GMBH", "Mu\u0308ller & So\u0308hne", "info@example.org"),
        *("O\u2019Neill Hydro Chem", "O'Neill Hydro\u2013Chem s.r.o.", "O'Neill - Hydro-Chem"),
    ],
)
def test_a_name_is_found_as_people_type_it(written):
    one = {"name": "Müller & Söhne GmbH", "email": "Desk <info@example.org>; b@example.org"}
    labs = {"L1": one, "L2": {"name": "O'Neill Hydro-Chem s.r.o."}}
    masking = Masking(parse_scheme("s", {"protocol": "szk", "labs": labs}), ["L3"])
    text, owner = f"Měřeno: {written}, L-3", "L2" if "Neill" in written else "L1"
    assert masking.for_reader(text, None) == "Měřeno: a laboratory, L-3"
    assert masking.for_reader(text, "L3") == "Měřeno: another laboratory, L-3"
    assert "laboratory" not in masking.for_reader(text, owner)
