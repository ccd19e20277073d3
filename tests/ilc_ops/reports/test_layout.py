"""What a provider's round report and a laboratory's first page must show, and how."""

import re

import polars as pl
import pytest
from pypdf import PdfReader

import ilc_ops
from ilc_ops.reports import files
from ilc_ops.reports.document import Facts, Table, Text
from ilc_ops.reports.evaluated import round_of
from ilc_ops.reports.kinds import laboratory, proficiency
from ilc_ops.reports.parts import method, texts
from ilc_ops.settings.protocols import NAMES
from ilc_ops.settings.scheme import parse_scheme
from ilc_ops.simulate import Simulation
from pipelines.actions.checking import check
from pipelines.incremental.reporting import issued_round
from tests.homes import new_home, update
from warehouse.issuing import freeze


def words(document):
    """A document's sentences and facts, without the marks of subscripts."""
    found = []
    for block in document.walk():
        found += [f"{label}: {value}" for label, value in block.known] if isinstance(block, Facts) else []
        found += [getattr(block, name, "") for name in ("text", "caption", "note")]
    return re.sub("[\ufdd0\ufdd1]", "", "\n".join(filter(None, found)))


def columns(document, caption):
    table = next(each for each in document.walk() if isinstance(each, Table) and each.caption == caption)
    return {re.sub("[\ufdd0\ufdd1]", "", each.header): list(each.cells) for each in table.columns}


def report(results, protocol="iso-13528", **options):
    evaluation = ilc_ops.evaluate(results, protocol, **options)
    return proficiency.documents(round_of(evaluation, evaluation.rounds["round"][-1]).public)["report"]


def test_eight_analytes_at_two_levels_fit_22_pages(tmp_path):
    results = Simulation(seed=5, properties=8, levels=2, labs=25, wild_means=0.03).results()
    said = dict.fromkeys(texts.TITLES, "A sentence of the provider's, long enough to fill a line. " * 3)
    rows = [(str(item), str(at), 1 + item / 2 + at / 100) for item in range(10) for at in (1, 2)]
    items = pl.DataFrame(rows, ["item", "portion", "value"], orient="row").join(
        results.select("round", "property", "level").unique(), how="cross"
    )
    settings = {"report": said | {"annex": False, "number": "PT/{round}"}}
    round = round_of(ilc_ops.evaluate(results, "iso-13528", settings=settings, items=items), "2016-R1")
    pages = {}
    for name, content in (*files.round_files(round, True), *files.lab_files(round, ["L02"], True)):
        if name.endswith(".pdf"):
            (tmp_path / "a.pdf").write_bytes(content)
            pages[name] = [
                " ".join(page.extract_text().split()) for page in PdfReader(tmp_path / "a.pdf").pages
            ]
    general, own = pages.values()
    assert len(general) <= 22
    for opening in ("PT/2016-R1", "Contents", "failed the homogeneity check", "z by laboratory", "L25"):
        assert opening in general[0]
    assert [page.count("Acceptable range") for page in general if "Results and scores" in page] == [1] * 16
    assert all(title in " ".join(general) for title in texts.TITLES.values())
    assert not re.search("Annex|Mandel's h \\(|Normality", " ".join(general))
    assert "failed the homogeneity check" in own[0] and "Your z-scores" in own[0]
    assert len(set(re.findall(r"(P00\d M\d) \d+\.\d+ \d+\.\d+ ", own[0]))) == 16
    assert set(re.findall(r"L\d\d", " ".join(own))) == {"L02"}


def test_the_table_of_z_and_the_figures_of_a_measurand():
    results = pl.DataFrame({"lab": list("ABCD"), "value": [10.2, 12.04, 1000.0, 9.0], "unit": "mg/L"})
    results = results.with_columns(expanded_uncertainty=pl.Series([0.0035, 0.5, None, None]))
    given = pl.DataFrame({"assigned_value": [10.0], "u_assigned": [0.0012], "sd_pt": [1.0]})
    document = report(results, values=given)
    grid = columns(document, "z by laboratory and measurand")
    assert grid == {"Lab": list("ABCD"), "result": ["0.2", "▲\xa02.04", "■\xa0>99", "-1.0"]}
    assert "Assigned value xpt: 10.0000 mg/L\nUncertainty u(xpt): 0.0012" in words(document)
    assert "Acceptable range: 8.00 to 12.00 mg/L" in words(document)
    listed = columns(document, "Results and scores")
    assert (listed["Mean"][:2], listed["U"][:2]) == (["10.2000", "12.04"], ["0.0035", "0.50"])


def test_the_acceptable_range_is_in_the_reported_unit_on_a_log_scale():
    results = pl.DataFrame({"lab": list("ABC"), "value": [10.0, 100.0, 1000.0], "unit": "cfu"})
    settings = {"scale": "log10", "assigned": {"method": "mean"}, "scoring": {"sd": "means"}}
    # The logarithms are 1, 2 and 3, so the limits are 2 ± 2 × 1.
    assert "Acceptable range: 1.000 to 10000 cfu" in words(report(results, settings=settings))


def test_a_legend_shows_only_where_its_mark_does():
    sound = [9.7, 9.85, 9.95, 10.0, 10.05, 10.15, 10.3, 9.9, 10.1]
    calm, wild = (
        words(report(pl.DataFrame({"lab": list("ABCDEFGHIJ"), "value": [*sound, last]})))
        for last in (10.0, 12.0)
    )
    assert not re.search("[▲■♦↓] ", calm)  # The counts of signals have a no-break space.
    assert "▲ Unlikely to be normal" in wild and "■ Action." in wild and "▲ Warning." not in wild


@pytest.mark.parametrize("protocol", NAMES)
def test_the_method_is_told_in_sentences(protocol):
    [facts] = method.described(parse_scheme("s", {"protocol": protocol}), ["Lead"])
    assert not [text for _, text in facts.known if re.search(r"[=_{`]|\b(true|false|None)\b", text)]


def test_a_property_with_its_own_settings_is_the_exception():
    own = {"Lead": {"scoring": {"sd": "percent", "percent": 7.5}}, "Zinc": {"unit": "mg/L"}}
    facts, exceptions = method.described(
        parse_scheme("s", {"protocol": "szk", "properties": own}), ["Cu", *own]
    )
    assert "robust standard deviation" in dict(facts.known)["Scores"]
    assert exceptions.columns[0].cells == ["Lead"]
    assert "is 7.5 % of the assigned value" in exceptions.columns[1].cells[0]


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """Against 10 ± 1. R2 is amended: A's z goes from 4 to 0.5, and the laboratory Acme becomes C."""
    settings = 'protocol = "iso-13528"\nreport.provider = "Us"\nproperties.Lead.report.comments = "Fine."\n'
    home = new_home(tmp_path_factory.mktemp("home"), rounds=(), settings=settings)
    folder = home.schemes / "water"
    (folder / "values.csv").write_text("assigned_value,sd_pt\n10,1\n")

    def send(first, second):
        rows = [f"R1,A,Lead,{first}", f"R2,A,Lead,{second}", "R2,B,Lead,11", "R2,B,Zinc,10", "R2,Acme,Lead,9"]
        rows += ["R2,A,Tin,10", "R2,B,Tin,10"]  # Zinc is B's alone, and so in no round report.
        (folder / "inbox" / "a.csv").write_text("\n".join(["round,lab,property,value", *rows]))
        update(home)

    send(12.5, 14)
    freeze(home, "water", "R1"), freeze(home, "water", "R2")
    (folder / "labs.csv").write_text("lab,aliases\nC,Acme")
    send(10.1, 10.5)  # R1 changes too, but is not amended.
    freeze(home, "water", "R2", "A slip.")
    return home


def test_an_amendment_opens_with_what_changed(home):
    round = issued_round(home, "water", "R2", 2)
    document = proficiency.documents(round.public)["report"]
    assert document.blocks[0].title == "What has changed"
    assert "Reason: A slip.\nSignals have changed for 1 laboratory." in words(document)
    changed = columns(document, "Results and signals")
    assert (changed["Lab"], changed["z"]) == (["A"], ["4.00 → 0.50"])
    assert changed["Signal"] == ["■ action → satisfactory"]
    own = dict(laboratory.documents(round, ["A", "C"]))
    assert Text("Your signal has changed for 1 result.", "action") in own["A"].blocks[0].blocks
    assert Text("Your own figures have not changed.") in own["C"].blocks[0].blocks
    assert columns(own["A"], "Your earlier z-scores, as issued")["R1"] == ["▲\xa02.5"]


def test_the_check_lists_the_empty_texts(home):
    empty = [point.message for point in check(home, "water", "R2").points if point.topic == "empty"]
    assert {"report.number", "report.confidentiality", "report.comments (for Tin)"} <= set(empty)
    assert "report.provider" not in empty


def test_a_text_of_a_property_changes_no_table():
    plain, told = (
        parse_scheme("s", {"protocol": "szk", "properties": {"Lead": own}})
        for own in ({}, {"report": {"comments": "x"}})
    )
    assert plain.digest("R1") == told.digest("R1")


def own_reports(results, **options):
    evaluation = ilc_ops.evaluate(results, "iso-13528", **options)
    round = round_of(evaluation, evaluation.rounds["round"][-1])
    return {lab: words(document) for lab, document in laboratory.documents(round, round.labs)}


def test_a_property_has_its_own_number_and_coordinator_in_the_reports_that_hold_it():
    results = pl.DataFrame(
        {"round": "R1", "lab": list("ABCDBCDE"), "property": ["Pb"] * 4 + ["Zn"] * 4, "value": range(10, 18)}
    )
    settings = {"properties": {"Pb": {"report": {"number": "PB-{round}", "coordinator": "The metals desk"}}}}
    whole, own = words(report(results, settings=settings)), own_reports(results, settings=settings)
    for line in ("Report number: Pb: PB-R1", "Coordinator: Pb: The metals desk"):
        assert (line in whole, line in own["A"], line in own["E"]) == (True, True, False)


def test_zeta_is_explained_only_to_a_laboratory_that_has_one():
    results = pl.DataFrame(
        {
            "lab": list("ABCDE"),
            "value": [9.8, 9.9, 10, 10.1, 10.3],
            "expanded uncertainty": [0.4, *[None] * 4],
        }
    )
    own = own_reports(results)
    assert ("ζ and" in own["A"], "ζ and" in own["B"]) == (True, False)
    assert "z′ allows for" in own["B"] and "is your difference" in own["B"]
