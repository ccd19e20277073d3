"""From an empty folder to an issued round, in Chromium. No mouse is used, but to drop a file."""

import email
from pathlib import Path

import pytest
from playwright.sync_api import expect

from tests import pages
from tests.conftest import ROOT
from tests.desks import served
from tests.homes import ask, assert_same, tables
from warehouse.home import Home

ODD = ROOT / "tests/ilc_ops/intake/faults/two-samples-same-headings.xlsx"
MASKING = Path(__file__).with_name("masking.csv")
CODES = [f"K{number}" for number in range(11, 17)] + [f"L{number:02}" for number in range(1, 12)]
LABS = "\n".join(
    ["Code\tName\tEmail", *(f"{code}\t<i>Lab</i> {at}\t{code}@example.org" for at, code in enumerate(CODES))]
)
_DROP = """([name, text]) => {
    const dataTransfer = new DataTransfer();
    dataTransfer.items.add(new File([text], name));
    document.body.dispatchEvent(new DragEvent("drop", {dataTransfer, bubbles: true, cancelable: true}));
}"""


class Keyboard:
    def __init__(self, page):
        self.page = page

    def reach(self, role, name):
        """By the Tab key alone, and the focus must show."""
        target = self.page.get_by_role(role, name=name).first
        expect(target).to_be_enabled()
        handle = target.element_handle()
        for _ in range(120):
            if handle.evaluate("it => it === document.activeElement"):
                assert handle.evaluate("it => getComputedStyle(it).outlineStyle") == "solid"
                return
            self.page.keyboard.press("Tab")
        pytest.fail(f"Tab does not reach {name}")

    def press(self, role, name, key="Enter"):
        self.reach(role, name)
        self.page.keyboard.press(key)

    def write(self, name, text):
        self.reach("textbox", name)
        self.page.keyboard.press("Control+A")
        self.page.keyboard.insert_text(text)

    def sees(self, words):
        expect(self.page.get_by_text(words).first).to_be_visible(timeout=120_000)
        self.page.wait_for_selector("body[data-ready]")
        unnamed = "all => all.filter(it => !it.labels.length && !it.ariaLabel).map(it => it.outerHTML)"
        assert self.page.eval_on_selector_all("input:not([type=hidden]), select, textarea", unnamed) == []


def test_from_an_empty_folder_to_an_issued_round(browser, tmp_path, ilc):
    home, troubles = Home(tmp_path), []
    with served(home) as client, browser.new_context() as context:
        context.set_default_timeout(60_000)
        context.on("request", lambda it: it.url.startswith(client.origin) or troubles.append(it.url))
        context.on("weberror", lambda it: troubles.append(str(it.error)))
        page = context.new_page()
        # A refused form has the status 400, which the console notes. It also notes each breach of the policy.
        page.on(
            "console", lambda it: it.type == "error" and "400" not in it.text and troubles.append(it.text)
        )
        keys = Keyboard(page)
        page.goto(client.keys.link)
        assert page.url == f"{client.origin}/"
        start(keys, home)
        take_in_the_odd_workbook(keys)
        take_in_the_masked_results(keys)
        exclude(keys, home)
        issue(keys)
    assert troubles == []

    lead = "SELECT lab, signal FROM issued_scores WHERE property = 'Lead' AND signal <> 'satisfactory'"
    assert sorted(ask(home, lead)) == [("L10", "action"), ("L11", "action")]
    expected = ODD.with_suffix(".expected.csv").read_text().split()[1:]
    found = ask(home, "SELECT property, level, lab, value FROM results WHERE property <> 'Lead'")
    assert sorted(",".join(map(str, row)) for row in found) == sorted(expected)
    before = tables(home)
    ilc("run", "--full", "--no-reports", "--home", tmp_path)
    assert_same(tables(home), before)


def start(keys, home):
    keys.sees("Start a scheme")
    keys.write("Name of the scheme", "Serum")
    keys.write("First round", "2026-R1")
    keys.reach("radio", "ISO 13528")
    while not keys.page.get_by_role("radio", name="LNE").is_checked():
        keys.page.keyboard.press("ArrowDown")
    keys.write("Laboratories", LABS)
    keys.write("Properties", "Property\tUnti\nUrea\tmmol/L")
    keys.press("button", "Start the scheme")
    keys.sees("'Unti' is not a column of properties")
    expect(keys.page.get_by_role("textbox", name="Properties")).to_be_focused()
    assert list(home.root.iterdir()) == []
    keys.write("Properties", "Property\tUnit\nUrea\tmmol/L\nUrate\tµmol/L\nLead\tµg/L")
    keys.press("button", "Start the scheme")
    keys.sees("Round 2026-R1")


def take_in_the_odd_workbook(keys):
    with keys.page.expect_file_chooser() as chooser:
        keys.press("button", "Drop the laboratories' files here", "Space")
    chooser.value.set_files(ODD)
    keys.sees("The work goes on")
    keys.sees("1 file taken in")
    keys.press("link", f"Settle {ODD.name}")
    keys.sees("Readings that work")
    keys.press("link", "Try reading 1")
    keys.sees("The results that would come")
    keys.press("button", "Save for files with these headings")
    keys.sees("What changed")
    assert pages.figures(keys.page)["Reported"] == "6 of 17"


def take_in_the_masked_results(keys):
    keys.page.evaluate(_DROP, [MASKING.name, MASKING.read_text()])
    keys.sees("no property is named")
    keys.press("link", f"Settle {MASKING.name}")
    keys.sees("Where the file does not say")
    keys.press("radio", "Row 1 has the headings", "Space")
    keys.reach("combobox", "Role of column B")
    keys.page.keyboard.type("result")
    keys.write("Property", "Lead")
    keys.press("button", "Show the results")
    keys.sees("The results that would come")
    keys.press("button", "Save for")
    keys.sees("Texts that the report lacks")
    assert pages.figures(keys.page)["Reported"] == "17 of 17"
    assert pages.figures(keys.page)["Not assessed"] == "11"


def exclude(keys, home):
    page = keys.page
    keys.sees("Look at these first")
    keys.press("link", "Lead, level 1")
    page.wait_for_selector(".chart .role-mark > *", state="attached")
    keys.sees("Exclude or keep")
    for lab in ("L10", "L11"):
        keys.press("checkbox", f"Choose {lab}", "Space")
    keys.write("Reason", "Tenfold: a dilution was not allowed for")
    keys.press("button", "Preview exclusion")
    keys.sees("If you exclude L10, L11")
    [changes] = pages.tables(page, having="Signal after")
    foreseen = {row["Lab"]: row for row in changes}
    assert {row["Signal now"] for row in changes} == {"not assessed"}
    assert [row["Signal after"] for row in changes] == ["■ action"] * 2 + ["satisfactory"] * 9
    # The nine others have a mean of 10 and squares that sum to 0.285, so z = 90 / √(0.285 / 8).
    assert pages.agrees(foreseen["L10"]["z after"], 90 / (0.285 / 8) ** 0.5)
    assert not (home.schemes / "Serum/decisions.csv").exists()
    keys.press("button", "Save to decisions.csv")
    keys.sees("Decided so far")
    keys.press("link", foreseen["L10"]["z after"])
    keys.sees("a dilution was not allowed for")
    keys.press("link", "Laboratory L10")
    keys.sees("<i>Lab</i> 15")
    page.go_back()
    keys.press("link", "2026-R1")


def issue(keys):
    keys.press("link", "Issue")
    keys.sees("Texts that the report lacks")
    keys.press("button", "Write the drafts")
    keys.sees("The drafts are written")
    with keys.page.context.expect_page() as opened:
        keys.press("link", "report.html")
    opened.value.wait_for_selector(".chart .role-mark > *", state="attached")
    assert opened.value.inner_text(".status") == "Draft"
    assert opened.value.evaluate("origin") == "null"
    opened.value.close()
    keys.press("checkbox", "I have read", "Space")
    keys.press("button", "Issue the round")
    keys.sees("Issued, version 1")
    keys.press("button", "Write the mail drafts")
    keys.sees("Wrote 17 mail drafts")
    with keys.page.expect_download() as download:
        keys.press("link", "L10.eml")
    assert email.message_from_bytes(download.value.path().read_bytes())["To"] == "L10@example.org"
