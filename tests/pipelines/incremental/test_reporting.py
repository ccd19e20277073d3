"""Reports in a home: the front page, `ilc report`, and the final reports of an issue."""

from urllib.parse import unquote

import openpyxl
import polars as pl
import pytest

from pipelines.incremental import reporting
from pipelines.incremental.report_paths import round_folder
from tests.homes import SMALL, contents, copy_of, correct, new_home, send, update
from tests.pages import drawn_kinds, opened, pdf_text, tables
from warehouse import issuing, release

SETTINGS = (
    'protocol = "szk"\n[labs.L09]\nname = "Absent & Co"\n[report]\nauthorised_by = "The scheme manager"\n'
)
NEWEST, EARLIER = SMALL.round_name(3), SMALL.round_name(1)


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    home = new_home(tmp_path_factory.mktemp("home"), rounds=(1, 2, 3), settings=SETTINGS)
    assert update(home, reports=True).notes == []
    return home


@pytest.fixture
def home(made, tmp_path):
    return copy_of(made, tmp_path / "a home")


def page_text(home, round, name="report.html"):
    return (round_folder(home, "water", round) / name).read_text("utf-8")


def test_a_run_writes_the_newest_round_once(home):
    assert [path.name for path in (home.reports / "water").iterdir()] == [NEWEST]
    assert len(list(home.reports.glob("water/*/labs/*/*.html"))) == SMALL.labs
    assert "release 1<" in page_text(home, NEWEST)
    report = home.reports / "water" / NEWEST / "report.html"
    written = report.stat().st_ino
    update(home, reports=True)
    assert report.stat().st_ino == written


def test_front_page(browser, home):
    inbox = home.inbox("water")
    (inbox / "<b>.csv").write_text(f"round,property,level,lab,value\n{NEWEST},P001,M1,L02,1O.5\n")
    (new_home(home.root, (), scheme="broken").schemes / "broken/scheme.toml").write_text('protocol = "sk"')
    update(home, status=3, reports=True)
    with opened(browser, home.reports / "index.html") as page:
        assert drawn_kinds(page) == {"heat", "levels"}
        assert page.locator("[data-kind=heat] .mark-rect.role-mark path").count() == 3 * SMALL.labs
        counts = page.locator("[data-kind=heat] .mark-text.role-mark text").all_text_contents()
        ((line,),), (held, *_) = tables(page, having="Newest round"), tables(page, having="What is wrong")
        ((arrived,),) = tables(page, having="How it was read")
        assert "broken was not run" in page.inner_text(".text.action")
        assert "L09 (Absent & Co)" in page.inner_text(".facts")
        links = page.eval_on_selector_all(
            "a:not([href^='#'])", "links => links.map(a => a.getAttribute('href'))"
        )
    scores = release.required(home).read("scores", "water")
    assert sum(map(int, counts)) == scores.filter(pl.col("signal") != "satisfactory").height
    assert (line["Newest round"], line["Labs"], line["Held"], line["Missing"]) == (NEWEST, "8", "1", "1")
    assert held[0]["File"] == arrived["File"] == "<b>.csv" and arrived["Status"] == "■ held"
    assert len(links) > SMALL.labs and all((home.reports / unquote(link)).is_file() for link in links)
    assert "Results that are held" in page_text(home, NEWEST, "labs/L02/report-L02.html")


@pytest.mark.parametrize("protocol", ["szk", "cepi-cts", "cen-tr-10345", "tappi-t1200"])
def test_a_round_with_only_held_input_and_a_scheme_with_none(tmp_path, protocol):
    home = new_home(tmp_path, (), f'protocol = "{protocol}"')
    new_home(tmp_path, (), scheme="empty")
    (home.inbox("water") / "a.csv").write_text("round,property,level,lab,value\nR1,P,1,A,oops\n")
    assert update(home, status=3, reports=True).notes == []
    assert "no results" in page_text(home, "R1")


def test_report_writes_any_round_and_never_leaves_stale_files(ilc, home):
    folder = round_folder(home, "water", EARLIER)
    done = ilc("report", "water", EARLIER.lower(), "--lab", "l02", "--pdf", "--xlsx", "--home", home.root)
    names = ["labs/L02/report-L02.html", "labs/L02/report-L02.pdf", "tables.xlsx"]
    assert done.stdout.splitlines() == [str(folder / name) for name in names]
    assert "Draft" in pdf_text(folder / names[1])
    assert openpyxl.load_workbook(folder / "tables.xlsx")["scores"].max_row == 1 + 2 * 2 * SMALL.labs
    (folder / "labs/L02/letter.txt").write_text("The coordinator's own")

    correct(home, 1, "L02", 1.1)
    update(home, reports=True)
    assert "(out of date)" in (home.reports / "index.html").read_text("utf-8")
    ilc("report", "water", EARLIER, "--home", home.root)
    assert sorted(path.name for path in (folder / "labs/L02").iterdir()) == ["letter.txt", "report-L02.html"]
    assert "(out of date)" not in (home.reports / "index.html").read_text("utf-8")


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["wate"], "Did you mean 'water'?"),
        (["water", "2016-R9"], "no round '2016-R9'"),
        (["water", "--lab", "L09"], "no results of laboratory 'L09'"),
    ],
)
def test_report_names_what_is_missing(ilc, made, arguments, message):
    assert message in ilc("report", *arguments, "--home", made.root, status=1).stderr


def test_an_issue_is_final_and_later_changes_are_drafts(home):
    issue = issuing.freeze(home, "water", NEWEST, None)
    (left := home.reports / "water" / NEWEST / ".unfinished-by-a-killed-issue").mkdir(parents=True)
    folder = reporting.write_issue(home, "water", NEWEST, 1)
    assert not left.exists()
    assert sorted(path.name for path in (folder / "labs/L01").iterdir()) == [
        "report-L01.html",
        "report-L01.pdf",
    ]
    text = pdf_text(folder / "report.pdf")
    assert issue.version == 1
    assert f"Issue {issue.version} · {issue.issued_at:%Y-%m-%d}" in text and "The scheme manager" in text
    assert "draft" not in text.lower() and (folder / "tables.xlsx").exists()
    final = contents(folder)
    update(home, reports=True)
    assert page_text(home, NEWEST).encode() == final[folder / "report.html"]

    correct(home, 3, "L02", 1.1)
    (home.schemes / "water/scheme.toml").write_text(SETTINGS + "pdf = false\n")
    update(home, reports=True)
    draft = page_text(home, NEWEST)
    assert 'class="status draft"' in draft and f"changed since issue {issue.version}" in draft
    issuing.freeze(home, "water", NEWEST, "L02 retested")
    amended = reporting.write_issue(home, "water", NEWEST, 2)
    assert "Reason: L02 retested" in page_text(home, NEWEST, "issue-2/report.html")
    assert "Reason: another laboratory retested" in page_text(
        home, NEWEST, "issue-2/labs/L01/report-L01.html"
    )
    assert not list(amended.rglob("*.pdf")) and contents(folder) == final


def test_a_report_that_cannot_be_written_does_not_fail_the_run(home):
    send(home, 4)
    round_folder(home, "water", SMALL.round_name(4)).write_text("A file in the folder's place")
    (note,) = update(home, reports=True).notes
    assert "The reports of water were not written" in note
    assert "The reports of water were not written" in (home.reports / "index.html").read_text("utf-8")


def test_the_front_page_tells_of_earlier_rounds_that_need_the_coordinator(home):
    issuing.freeze(home, "water", EARLIER)
    (home.inbox("water") / "late.csv").write_text(
        f"round,property,level,lab,value\n{EARLIER},P001,M1,LO2,1\n"
    )
    update(home, reports=True)
    page = (home.reports / "index.html").read_text()
    assert "Changed since it was issued" in page
    assert f"Round {EARLIER} differs from its issued version 1" in page
    assert "looks like" in page
