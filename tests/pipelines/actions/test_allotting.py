import io
from collections import Counter
from dataclasses import replace

import openpyxl
import polars as pl
import pytest
from scipy import stats

from ilc_ops import InputError
from ilc_ops.settings.scheme import parse_scheme
from pipelines.actions.allotting import Allotment, plan

SMALL = Allotment("s", "R1", ["A", "B", "C"], ["x", "y"], specimens=2, spares=2, seed=1)


def test_each_laboratory_gets_its_share_under_codes_of_their_own():
    key = replace(SMALL, specimens=300).key()
    assert Counter(key.select("level", "lab").rows()) == {
        (level, lab): 300 if lab else 2 for level in "xy" for lab in ("A", "B", "C", None)
    }
    assert key["code"].is_unique().all()
    assert key.filter(level="y")["specimen"].to_list() == list(range(1, 903))


def test_the_seed_decides_and_the_order_of_names_does_not():
    assert SMALL.key().equals(replace(SMALL, labs=["C", "A", "B"], levels=["y", "x"]).key())
    assert not SMALL.key()["lab"].equals(replace(SMALL, seed=2).key()["lab"])


def test_any_specimen_is_as_likely_to_go_to_any_laboratory():
    keys = pl.concat(replace(SMALL, seed=seed).key() for seed in range(200))
    counts = keys.group_by("specimen", "lab").len()["len"]
    assert len(counts) == 8 * 4
    assert stats.chisquare(counts).pvalue > 0.01


def test_defaults_follow_the_design():
    labs = {f"L{number}": {} for number in range(6)}
    scheme = parse_scheme("s", {"protocol": "tappi-t1200", "determinations": 5, "labs": labs})
    planned = plan(scheme, "R1", 1, levels=["A", "a"])
    assert (len(planned.levels), planned.specimens, planned.spares) == (1, 3 * 5, 2 * 15)
    with pytest.raises(InputError, match="--level"):
        plan(scheme, "R1", 1)
    with pytest.raises(InputError, match="the most is"):
        plan(scheme, "R1", 1, levels=["A"], specimens=10**9)


def test_the_command_writes_lists_that_match_the_key_and_keeps_an_earlier_key(tmp_path, ilc):
    (tmp_path / "schemes" / "s").mkdir(parents=True)
    (tmp_path / "schemes" / "s" / "scheme.toml").write_text(
        'protocol = "tappi-t1200"\n[levels."=A"]\n[labs.007]\n[labs."../b"]\n'
    )
    command = ("allot", "s", "R1", "--home", tmp_path, "--seed")
    ilc(*command, 5)
    folder = tmp_path / "specimens" / "s" / "R1"
    written = (folder / "key.csv").read_bytes()
    key = pl.read_csv(io.BytesIO(written), infer_schema=False)
    assert set(key["level"]) == {"'=A"}
    assert len(list((folder / "packing").iterdir())) == 2
    rows = list(openpyxl.load_workbook(folder / "packing" / "007.xlsx").active.values)[1:]
    assert [row[:4] for row in rows] == [
        ("R1", "007", "=A", c) for c in sorted(key.filter(lab="007")["code"])
    ]
    assert "another allotment" in ilc(*command, 6, status=1).stderr
    assert (folder / "key.csv").read_bytes() == written
