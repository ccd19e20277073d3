"""What the summary, the front page, the reports and the next forms make of a round's mix-ups."""

import html

import openpyxl

from pipelines.actions.running import run_plain
from pipelines.incremental import reporting
from tests.homes import ask
from tests.warehouse.record.forms import SCHEME, blank, edit, fill, own, rows_of
from warehouse import release


def page(office, path):
    return html.unescape((office.home.reports / path).read_text())


def test_the_summary_and_the_front_page_name_replacements_and_new_warnings(begun):
    begun.run()
    fill(begun, "R1/from-L4.xlsx", "L1", own("L2"))
    fill(begun, "R1/L5.xlsx", "L5", {"Lead": ("not tested",)})
    edit(begun, "R1/L5.xlsx", remarks="The lamp has failed")
    said = run_plain(begun.home).text()
    replaced = "R1/from-L4.xlsx replaced laboratory L1's results for Lead, Zinc from R1/L1.xlsx."
    assert f"replaced: round R1: {replaced}" in said
    assert "new warning: round R1, laboratory L2, R1/L2.xlsx: Laboratories L1 and L2 have identical" in said
    (again,) = run_plain(begun.home).schemes
    assert (again.replacements, again.new_warnings) == ([], {})
    assert again.warnings > 2
    front = page(begun, "index.html")
    assert "The lamp has failed" in front
    assert front.count(replaced) == 1
    assert (
        front.index("Not reported")
        < front.index("L4", front.index("Not reported"))
        < front.index("Not tested")
    )


def test_a_round_answered_with_not_tested_is_not_missed(begun):
    fill(begun, "R2/L1.xlsx", "L1", round_name="R2")
    fill(begun, "R2/L2.xlsx", "L2", {"Lead": ("not tested",)}, "R2")
    begun.run()
    found = ask(
        begun.home, "SELECT lab, rounds_not_tested, rounds_missed FROM lab_participation ORDER BY lab"
    )
    assert found == [("L1", 0, 0), ("L2", 1, 0), ("L3", 0, 1)]


def test_a_property_that_one_laboratory_added_is_kept_but_neither_reported_nor_asked_for(begun):
    def shown():
        assert run_plain(begun.home).notes == []
        current = release.required(begun.home)
        _, book = reporting.workbook(reporting.open_round(begun.home, current, "water", "R1"))
        (path := begun.home.root / "tables.xlsx").write_bytes(book)
        cells = {cell for sheet in openpyxl.load_workbook(path) for row in sheet.values for cell in row}
        asked = rows_of(blank(begun, "R2", "L1").active)
        return ["Osmium" in each for each in (page(begun, "water/R1/report.html"), cells, asked)]

    edit(begun, "R1/L3.xlsx", Osmium=(1.5, 1.6))
    assert shown() == [False] * 3
    assert begun.published("results").filter(property="Osmium")["value"].to_list() == [1.5, 1.6]
    found = begun.published("findings").filter(code="undeclared-property")
    assert found.select("severity", "round", "property", "lab").rows() == [("warning", "R1", "Osmium", "L3")]
    assert "Osmium" in page(begun, "water/R1/labs/L3/report-L3.html")

    begun.configure(f"{SCHEME}[properties.Osmium]")
    assert shown() == [True] * 3
    begun.configure(SCHEME)
    edit(begun, "R1/L2.xlsx", Osmium=(1.7, 1.8))
    assert shown() == [True] * 3


def test_a_laboratory_alone_in_its_round_adds_nothing_and_a_report_may_be_left_empty(office):
    office.configure("[properties.Zinc]")
    office.send("R1/a.csv", A=1)
    assert office.take_in().rows("findings", "lab", code="undeclared-property") == []
    office.write("R1/b.csv", "property,lab,value\nOsmium,B,2\n")
    assert run_plain(office.home).notes == []
    assert "Osmium" not in page(office, "water/R1/report.html")


def test_an_alert_of_absence_gives_the_laboratorys_answer(office):
    office.configure("trends.regular_rounds = 2")
    for name in ("R1", "R2"):
        office.send(f"{name}/a.csv", A=1, B=2, C=3)
    office.send("R3/a.csv", A=1, B="not tested")
    run_plain(office.home)
    front = page(office, "index.html")
    assert 'B has no results in this round, after 2 in a row. It answered "not tested" for Pb.' in front
    assert front.count("It answered") == 1
