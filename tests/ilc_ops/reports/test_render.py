"""Awkward names, thin data and large rounds, through every renderer."""

import csv

import openpyxl
import polars as pl
import pytest
from pypdf import PdfReader

import ilc_ops
from ilc_ops.reports import write_evaluation
from ilc_ops.reports.render import html, pdf
from ilc_ops.simulate import Simulation
from tests.pages import drawn_kinds, opened, pdf_text, tables

LABS = ["=1+1", "<img src=x onerror=alert(1)>", "#panic()", "../Žďár", "Лаб_a $x$", 'O\'Neil & "Co"']
PROPERTY = "</script><b>pH</b> #1 {} *x*"


@pytest.fixture(scope="module")
def awkward(tmp_path_factory):
    results = Simulation(levels=2, labs=len(LABS)).results()
    names = dict(zip(results["lab"].unique().sort(), LABS, strict=True))
    results = results.with_columns(
        pl.col("lab").replace(names),
        pl.col("level").replace({"M1": "<!--", "M2": "@a\\"}),
        property=pl.lit(PROPERTY),
        unit=pl.lit("µg/m³"),
    )
    evaluation = ilc_ops.evaluate(
        results, "iso-13528", settings={"report": {"provider": "<i>#set page(width: 1pt)"}}
    )
    folder = tmp_path_factory.mktemp("awkward") / "out"
    assert write_evaluation(evaluation, folder) == folder / "report.html"
    return evaluation, folder


def test_names_stay_text_in_html(browser, awkward):
    with opened(browser, awkward[1] / "report.html") as page:
        drawn_kinds(page)
        assert page.inner_text("summary h2") == PROPERTY
        assert {row["Lab"] for row in tables(page, "Results and scores")[0]} == set(LABS)
        assert page.locator("img, b, i").count() == 0
        assert "../Žďár" in page.locator("[data-kind=scores]").first.text_content()


def test_names_stay_text_in_pdf(write, awkward):
    text = pdf_text(write(awkward[0], pdf=True) / "report.pdf").replace(" ", "")
    assert all(name.replace(" ", "") in text for name in (*LABS, PROPERTY, "<i>#set page(width: 1pt)"))


def test_names_stay_text_in_spreadsheets(awkward):
    evaluation, folder = awkward
    book = openpyxl.load_workbook(folder / "tables.xlsx")
    header, *rows = book["scores"].iter_rows()
    column = {cell.value: [row[at] for row in rows] for at, cell in enumerate(header)}
    assert {(cell.value, cell.data_type) for cell in column["lab"]} == {(lab, "s") for lab in LABS}
    assert [cell.value for cell in column["z"]] == pytest.approx(evaluation.scores["z"].to_list(), rel=1e-15)
    assert dict(book["about"].values)["Standing"].startswith("Draft")
    assert "source_file" not in next(book["results"].values)
    with (folder / "scores.csv").open(encoding="utf-8") as file:
        assert {row["lab"] for row in csv.DictReader(file)} == {"'=1+1", *LABS[1:]}


def test_names_stay_inside_their_folder(awkward):
    pages = list(awkward[1].parent.rglob("report-*.html"))
    assert len(pages) == len(LABS) and {page.parents[1] for page in pages} == {awkward[1] / "labs"}


THIN = pl.DataFrame(
    [
        ("alone", "A", "1.5"),
        *(("equal", lab, "2") for lab in "ABCD" * 2),
        *(("censored", lab, "<0.1") for lab in "ABC"),
        *(("zero", lab, value) for lab, value in zip("ABCABC", ("-1", "0", "1") * 2, strict=True)),
    ],
    ["property", "lab", "value"],
    orient="row",
)


@pytest.mark.parametrize("protocol", ["szk", "cepi-cts", "cen-tr-10345", "tappi-t1200"])
def test_thin_data_still_give_a_report(browser, write, protocol):
    folder = write(ilc_ops.evaluate(THIN, protocol), ["A"], pdf=True)
    with opened(browser, folder / "report.html") as page:
        drawn_kinds(page)
        assert not {"NaN", "None", "null", "inf"} & set(
            page.inner_text("main").replace("None is", "").split()
        )
    assert "<0.1" in pdf_text(folder / "labs/A/report-A.pdf")


@pytest.mark.parametrize("longest", [0, 10**9], ids=["packed", "plain"])
def test_a_large_round_is_folded_and_searchable(browser, write, monkeypatch, longest):
    monkeypatch.setattr(html, "LONGEST_UNPACKED", longest)
    names = (*(f"Element {number}" for number in range(29)), "Křemík")
    evaluation = ilc_ops.evaluate(Simulation(properties=names, levels=6, labs=5).results(), "szk")
    with opened(browser, write(evaluation) / "report.html") as page:
        # Each property and its part of the annex, and the table of all scores.
        assert page.locator("details").count() == 61 and page.locator(".chart, .grid").count() == 0
        page.get_by_text("All scores").click()
        page.wait_for_selector(".grid td.good")
        page.get_by_text("All scores").click()
        page.locator(".scroll:has([data-by-property])").first.evaluate("list => list.scrollTop = 100")
        page.locator("[data-by-property] tbody tr").nth(179).wait_for()
        page.fill("search input", "KREM")
        assert page.locator("details:visible summary h2").all_inner_texts() == ["Křemík"]
        assert page.locator("[data-by-property] tbody tr:visible").count() == 6
        page.wait_for_selector("details[open] .chart svg", state="attached")
        assert len(tables(page, "Results and scores")) == 6
        page.fill("search input", "")
        page.get_by_role("link", name="Element 7", exact=True).first.click()
        page.wait_for_selector("[data-topic='Element 7'][open] .chart svg")


def test_two_hundred_laboratories(browser, write):
    folder = write(
        ilc_ops.evaluate(Simulation(levels=1, labs=200, wild_means=0.02).results(), "szk"), pdf=True
    )
    collisions = """svgs => svgs.flatMap(svg => {
        const edge = svg.getBoundingClientRect();
        const boxes = [...svg.querySelectorAll('.role-axis-label text')]
            .filter(text => text.textContent && text.getAttribute('opacity') !== '0')
            .map(text => [text.textContent, text.getBoundingClientRect()]);
        const meet = (a, b) => a.left + 1 < b.right && b.left + 1 < a.right
            && a.top + 1 < b.bottom && b.top + 1 < a.bottom;
        return boxes.filter(([, a]) => a.left < edge.left || a.right > edge.right + 1
            || a.bottom > edge.bottom + 1 || boxes.some(([, b]) => a !== b && meet(a, b)))
            .map(([name]) => name);
    })"""
    with opened(browser, folder / "report.html") as page:
        drawn_kinds(page)
        assert page.eval_on_selector_all(".chart svg", collisions) == []
    continued = [
        text
        for page in PdfReader(folder / "report.pdf").pages
        if (text := page.extract_text()).count("satisfactory") > 5
    ]
    assert len(continued) >= 3 and all(
        "Results and scores" in text and "Signal" in text for text in continued
    )


def test_a_long_pdf_is_bound_in_volumes(write, monkeypatch):
    monkeypatch.setattr(pdf, "VOLUME_CELLS", 1200)
    folder = write(ilc_ops.evaluate(Simulation(properties=2, levels=1, labs=5).results(), "szk"), pdf=True)
    first, second = pdf_text(folder / "report.pdf"), pdf_text(folder / "report-volume-2.pdf")
    assert "volume 1 of 2" in first and "Continued in volume 2" in first
    assert "Annex: diagnostics P002 Level M1" in second and "P002 Level M1" not in first


def test_earlier_rounds_have_a_folder_each(tmp_path):
    write_evaluation(ilc_ops.evaluate(Simulation(rounds=2, levels=1, labs=4).results()), tmp_path)
    assert "round 2016-R2" in (tmp_path / "report.html").read_text("utf-8")
    assert "round 2016-R1" in (tmp_path / "rounds/2016-R1/report.html").read_text("utf-8")


def test_the_workbook_withholds_a_method_that_few_share(tmp_path):
    methods = ["Acme Metals in-house", "ICP", None]
    results = pl.DataFrame({"lab": ["L1", "L2", "L3"], "value": [1.0, 1.1, 1.3], "method": methods})
    write_evaluation(ilc_ops.evaluate(results, settings={"labs": {"L1": {"name": "Acme Metals"}}}), tmp_path)
    book = openpyxl.load_workbook(tmp_path / "tables.xlsx")
    texts = {str(cell) for sheet in book for row in sheet.values for cell in row}
    assert "not shown" in texts and "ICP" not in texts
    assert not any("Acme" in text for text in texts)
