"""Awkward rounds in one home: the terminal, the pages, SQL and `ilc explain` tell the same."""

import re
import shutil
from pathlib import Path

import polars as pl
import pytest

from ilc_ops.reports.explanation import NEEDS, explain
from pipelines.incremental import reporting
from tests.homes import ask
from warehouse import release
from warehouse.home import Home

INPUTS = Path(__file__).parents[2] / "ilc_ops" / "engine" / "awkward"
SCHEMES = {
    "masking": 'protocol = "lne"',
    "false-negative": 'protocol = "iso-13528"',
    "szk-mixed": 'protocol = "szk"',
    "calibration": 'protocol = "iso-13528"\nscoring.verdict = "en"',
}


@pytest.fixture(scope="module")
def run(tmp_path_factory, ilc):
    home = Home(tmp_path_factory.mktemp("awkward"))
    for name, settings in SCHEMES.items():
        home.inbox(name).mkdir(parents=True)
        (home.scheme_folder(name) / "scheme.toml").write_text(settings)
        source = INPUTS / name / "results.csv" if name == "calibration" else INPUTS / f"{name}.csv"
        rows = pl.read_csv(source, infer_schema=False).with_columns(
            round=pl.lit("1"), property=pl.lit("Lead")
        )
        rows.write_csv(home.inbox(name) / "results.csv")
    shutil.copy(INPUTS / "calibration" / "values.csv", home.scheme_folder("calibration"))
    return home, ilc("run", "--home", home.root).stderr


def words(path):
    body = re.sub(r"<(script|style).*?</\1>", "", path.read_text(encoding="utf-8"), flags=re.DOTALL)
    return " ".join(re.sub(r"<[^>]+>", " ", body).replace("&lt;", "<").split())


def page(home, scheme, name):
    [path] = (path for path in home.root.rglob(f"report-{name}.html") if scheme in path.parts)
    return words(path)


def test_a_breakdown_heads_the_terminal_the_front_page_and_the_draft(run, ilc):
    home, told = run
    assert told.startswith("masking: consensus-broke-down")
    shown = ilc("evaluate", INPUTS / "masking.csv", "--protocol", "lne").stdout.splitlines()
    assert "L10, L11" in shown[1]
    assert shown[-1].endswith("0 satisfactory, 0 warning, 0 action, 11 not assessed.")
    front = words(home.root / "reports" / "index.html")
    assert front.index("The consensus broke down") < front.index("Newest round")
    draft = words(reporting.current_report(release.required(home), "masking", "1"))
    assert draft.index("The consensus broke down") < draft.index("Summary")
    assert "values.csv" not in draft
    own = page(home, "masking", "L10")
    assert ("not assessed" in own, "factor of 10" in own, "no signal" in own) == (True, True, False)


def test_a_limit_has_its_action_in_the_laboratorys_own_report(run):
    assert re.search(r"<0\.5 .{0,20}< [−-]38\.7 ■ action", page(run[0], "false-negative", "L08"))


def test_en_as_the_verdict(run):
    assert "4.47 ■ action" in page(run[0], "calibration", "K5")


def test_all_count_alike(run, ilc):
    home, columns = run[0], "satisfactory, warnings, actions, outlying, beyond_uncertainty"
    assert ask(home, f"SELECT {columns} FROM round_overview WHERE scheme = 'szk-mixed'") == [(11, 0, 1, 2, 2)]
    sums = ", ".join(f"sum({name})" for name in columns.split(", "))
    assert ask(home, f"SELECT {sums} FROM lab_scorecard WHERE scheme = 'szk-mixed'") == [(11, 0, 1, 2, 2)]
    tally = ilc("evaluate", INPUTS / "szk-mixed.csv", "--protocol", "szk").stdout.splitlines()[-1]
    assert re.findall(r"\d+", tally) == ["11", "0", "1", "2", "2"]
    draft = words(reporting.current_report(release.required(home), "szk-mixed", "1"))
    assert "Satisfactory 11 ▲ Questionable 0 ■ Unsatisfactory 1 ♦ Outlying 2 ▲ ζ or Eₙ fails 2" in draft
    assert "one result outlying, dropped" in draft
    assert "no signal" not in page(home, "szk-mixed", "L14")


@pytest.mark.parametrize(
    ("scheme", "lab", "line"),
    [
        ("masking", "L10", "Not assessed: the consensus broke down."),
        ("false-negative", "L08", "The mean is < 0.5, so z < "),
        ("calibration", "K5", "= 4.47: action"),
    ],
)
def test_explain(run, scheme, lab, line):
    current = release.required(run[0])
    tables = {name: current.read(name, scheme, "1") for name in NEEDS}
    assert line in "\n".join(
        explain(tables["scores"].filter(lab=lab).row(0, named=True), tables, current.scheme(scheme))
    )
