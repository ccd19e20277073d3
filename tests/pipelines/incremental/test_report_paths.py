"""Reports' paths on systems that ignore case or allow 260 characters."""

import shutil

import pytest

from ilc_ops import InputError
from ilc_ops.model.file_names import safe_name
from pipelines.incremental import reporting
from pipelines.incremental.report_paths import issue_folder, issued_files
from tests.homes import copy_of, new_home, update
from warehouse import issuing
from warehouse.verification import verify

SCHEME, ROUND, LONG = "Water " * 15 + "1", "Spring " * 15 + "1", "Laboratory " * 10 + "1"
LABS = ["A", "a", LONG, "L04", "L05"]


@pytest.fixture(scope="module")
def issued(tmp_path_factory):
    settings = 'protocol = "szk"\n[report]\npdf = false\n[labs.A]\n[labs.a]\n'
    settings += "".join(f'[labs."{lab}"]\n' for lab in LABS[2:])
    home = new_home(tmp_path_factory.mktemp("paths"), (), settings, SCHEME)
    rows = "".join(f"{ROUND},lead,1,{lab},1{n}.{k}\n" for n, lab in enumerate(LABS) for k in (1, 3))
    (home.inbox(SCHEME) / "all.csv").write_text(f"round,property,level,lab,value\n{rows}")
    assert update(home, reports=True).notes == []
    issuing.freeze(home, SCHEME, ROUND)
    reporting.write_issue(home, SCHEME, ROUND, 1)
    return home


def test_paths_are_short_and_differ_by_more_than_case(issued):
    written = list(issued.root.rglob("*"))
    assert max(len(str(path.relative_to(issued.root))) for path in written) <= 170
    assert len({str(path).lower() for path in written}) == len(written)
    found = {lab: issued_files(issued, SCHEME, ROUND, lab) for lab in LABS}
    assert found["L04"] == [issue_folder(issued, SCHEME, ROUND, 1) / "labs/L04/report-L04.html"]
    for lab, (page,) in found.items():
        assert f"aboratory {lab}" in page.read_text()
    assert issued_files(issued, SCHEME, ROUND, "L09") == []


def test_issues_under_full_names_are_found_unless_two_reports_were_one_file(issued, tmp_path):
    home = copy_of(issued, tmp_path / "home")
    pages = {lab: issued_files(home, SCHEME, ROUND, lab)[0].read_bytes() for lab in LABS}
    shutil.rmtree(home.reports)
    (frozen,) = home.issues.glob("*/*")
    frozen.rename(frozen.with_name(safe_name(ROUND))).parent.rename(home.issues / safe_name(SCHEME))
    labs = home.reports / safe_name(SCHEME) / safe_name(ROUND) / "issue-1" / "labs"
    for lab, page in pages.items():
        (labs / safe_name(lab)).mkdir(parents=True)
        (labs / safe_name(lab) / f"report-{safe_name(lab)}.html").write_bytes(page)
    assert {lab: issued_files(home, SCHEME, ROUND, lab)[0].read_bytes() for lab in LABS} == pages
    assert verify(home) == verify(issued) == []

    # What a system that ignores case kept: the first one's name, and the second one's report.
    (labs / "a/report-a.html").replace(labs / "A/report-A.html")
    (labs / "a").rmdir()
    for lab in "Aa":
        with pytest.raises(InputError, match="no report that is surely"):
            issued_files(home, SCHEME, ROUND, lab)
