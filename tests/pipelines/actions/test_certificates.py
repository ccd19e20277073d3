"""Certificates and records, from issued scores only."""

import base64

import openpyxl
import pytest
from pypdf import PdfReader

from ilc_ops import InputError
from pipelines.actions.certificates import write_certificates
from tests.homes import new_home, update
from warehouse import issuing

SETTINGS = """
protocol = "iso-13528"
[report]
title = "Metals in water"
logo = "logo.png"
[rounds]
R1.date = 2025-05-01
R2.date = 2026-05-01
R3.date = 2026-11-01
[labs.A]
name = "Alder Institute"
[labs.B]
name = "Birch Institute"
"""
PIXEL = "iVBORw0KGgoAAAANSUhEUgAAAAEAAAABCAYAAAAfFcSJAAAADUlEQVR42mNk+M9QDwADhgGAWjR9awAAAABJRU5ErkJggg=="


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    """Against 10 ± 1, A has z = 2.5 in R1, and 4 amended to 0.5 in R2. R3 is not issued."""
    home = new_home(tmp_path_factory.mktemp("home"), rounds=(), settings=SETTINGS)
    folder = home.schemes / "water"
    (folder / "logo.png").write_bytes(base64.b64decode(PIXEL))
    (folder / "values.csv").write_text("property,assigned_value,sd_pt\nLead,10,1\n")

    def send(*values):
        rows = [f"R{at},A,Lead,{value}\nR{at},C,Lead,9.75" for at, value in enumerate(values, 1)]
        (folder / "inbox" / "a.csv").write_text(
            "\n".join(["round,lab,property,value", "R1,B,Lead,10", *rows])
        )
        update(home)

    send(12.5, 14, 17)
    with pytest.raises(InputError, match="no issued round"):
        write_certificates(home, "water")
    issuing.freeze(home, "water", "R1"), issuing.freeze(home, "water", "R2")
    send(12.5, 10.5, 17)
    issuing.freeze(home, "water", "R2", "A slip.")
    send(10, 10.5, 17)  # Not issued, so it counts nowhere.
    return home


def words(path):
    return " ".join(" ".join(page.extract_text() for page in PdfReader(path).pages).split())


def test_a_round_with_performance(home):
    pdf, _ = write_certificates(home, "water", "r1", performance=True, labs=["a"]).paths
    assert "Alder Institute took part in Metals in water in round R1." in words(pdf)
    assert "2.50 ▲ warning" in words(pdf)
    assert "Birch" not in words(pdf)
    assert len(PdfReader(pdf).pages[0].images) == 1


def test_a_period_states_participation_and_the_workbook_every_year(home, ilc):
    paths = ilc("certificate", "water", "--from", 2026, "--to", 2026, "--home", home.root).stdout.split()
    folder = home.root / "certificates" / "water" / "2026"
    assert paths == [
        str(folder / lab / name) for lab in "AC" for name in (f"certificate-{lab}.pdf", f"record-{lab}.xlsx")
    ]
    assert "in 2026." in words(paths[0])
    # R2 was issued and then amended, so the certificate names its second report.
    assert "R2 2026-05-01 issue 2" in words(paths[0])
    assert not [each for each in ("R1", "R3", "atisfactory") if each in words(paths[0])]
    header, *rows = openpyxl.load_workbook(paths[1])["scores"].values
    picked = [[row[header.index(name)] for name in ("round", "issue", "z", "signal")] for row in rows]
    assert picked == [["R1", 1, 2.5, "warning"], ["R2", 2, 0.5, "satisfactory"]]


def test_all_rounds_count_those_that_were_missed(home):
    pdf, _ = write_certificates(home, "water", performance=True, labs=["B"]).paths
    assert "It reported in 1 of 2 issued rounds." in words(pdf)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"round": "R3"}, "no issued round 'R3'"),
        ({"start": "2027"}, "only from 2025-05-01 to 2026-05-01"),
        ({"end": "20.12.2026"}, "such as 2026-12-20"),
        ({"round": "R2", "labs": ["B"]}, "nothing for a laboratory 'B'"),
    ],
)
def test_what_was_not_issued_is_not_certified(home, options, message):
    with pytest.raises(InputError, match=message):
        write_certificates(home, "water", **options)
