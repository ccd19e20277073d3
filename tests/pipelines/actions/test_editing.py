"""Edits of the coordinator's files keep all else in them, and a preview is what a run then gives."""

import codecs
import datetime

import pytest
from polars.testing import assert_frame_equal

from ilc_ops import InputError
from pipelines.actions import deciding, editing
from pipelines.actions.deciding import Measurand
from pipelines.actions.lines import Line, with_lines
from tests.homes import SMALL, new_home, update
from warehouse import release

LEAD = Measurand("R1", "Lead", "A")
EXCLUDE = {"lab": "L2", "action": "exclude", "reason": "Trübe; alt"}


@pytest.fixture
def home(tmp_path):
    return new_home(tmp_path, rounds=())


def draft_of(home, kind, content):
    (home.schemes / "water" / f"{kind}.{'toml' if kind == 'scheme' else 'csv'}").write_bytes(content)
    return editing.read(home, "water", kind)


@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("mark", "encoding"),
    [(b"", "utf-8"), (codecs.BOM_UTF8, "utf-8"), (codecs.BOM_UTF16_BE, "utf-16-be"), (b"", "cp1252")],
)
def test_a_line_is_added_in_the_manner_of_the_file(home, mark, encoding, newline):
    old = newline.join(["# Geprüft", "reason;Labor;action", "Verschüttet ;L1;exclude", "", "# Ende"])
    draft = with_lines(draft_of(home, "decisions", mark + old.encode(encoding)), [Line(None, EXCLUDE)])
    draft.save()
    assert draft.path.read_bytes() == mark + f'{old}{newline}"Trübe; alt";L2;exclude{newline}'.encode(
        encoding
    )


def test_a_column_is_added_where_a_line_would_otherwise_cover_too_much(home):
    draft = draft_of(home, "decisions", b'lab,action,reason\nL1,keep,"Two\nlines"\n# Note\n')
    edited = with_lines(draft, [Line(None, EXCLUDE | {"level": "A"})])
    assert edited.text == 'lab,action,reason,level\nL1,keep,"Two\nlines",\n# Note\nL2,exclude,Trübe; alt,A\n'
    assert (
        with_lines(edited, [Line(2, None)]).text
        == "lab,action,reason,level\n# Note\nL2,exclude,Trübe; alt,A\n"
    )


def test_a_value_takes_the_place_of_its_line_with_its_decimal_mark_and_comment(home):
    head, last = "round;property;level;assigned_value;comment\n", "R1;Zinc;A;2,5;\n"
    draft = draft_of(home, "values", f"{head}r1;LEAD;a;1,5;Certificate 7\n{last}".encode())
    assert (
        deciding.give(draft, LEAD, {"assigned_value": 1.286}).text
        == f"{head}R1;Lead;A;1,286;Certificate 7\n{last}"
    )


def test_a_spreadsheet_finds_no_formula(home):
    draft = deciding.decide(
        editing.read(home, "water", "decisions"), LEAD, [("=A1", None)], "keep", reason="@x"
    )
    assert ", =A1,,,keep, @x," in draft.text and draft.tried().decisions["lab", "reason"].rows() == [
        ("=A1", "@x")
    ]


def test_a_line_that_would_be_misread_or_cannot_be_encoded_is_refused(home):
    with pytest.raises(InputError, match="would not be read as it is meant"):
        with_lines(
            draft_of(home, "decisions", b"lab,action,reason\n"), [Line(None, EXCLUDE | {"lab": "# 1"})]
        )
    draft = draft_of(home, "decisions", "lab,action,reason\nL1,keep,Geprüft\n".encode("cp1252"))
    with pytest.raises(InputError, match="is in cp1252, which has no 'σ'"):
        with_lines(draft, [Line(None, EXCLUDE | {"reason": "σ"})])


def test_settings_keep_comments_order_and_line_ends(home):
    old = '# Geprüft\r\nprotocol = "szk"\r\n\r\n[report]\r\ntitle = "Old"  # Ours\r\npdf = false\r\n'
    changes = {("report", "title"): "Neu", ("rounds", "R 1", "deadline"): datetime.date(2026, 4, 30)}
    draft = editing.with_settings(draft_of(home, "scheme", old.encode("cp1252")), changes)
    draft.save()
    assert draft.path.read_bytes().startswith(old.replace("Old", "Neu").encode("cp1252"))
    assert draft.tried().rounds["R 1"].deadline == datetime.date(2026, 4, 30)


def test_a_file_that_changed_meanwhile_is_left_alone(home):
    draft = with_lines(editing.read(home, "water", "decisions"), [Line(None, EXCLUDE)])
    draft.path.write_text("action,reason\n")
    with pytest.raises(InputError, match="changed meanwhile"):
        draft.save()
    assert draft.path.read_text() == "action,reason\n" and not list(draft.path.parent.glob(".*"))


def test_a_link_and_permissions_stay(home, tmp_path):
    real, path = tmp_path / "shared.csv", home.schemes / "water/decisions.csv"
    real.write_text("lab,action,reason\n")
    real.chmod(0o640)
    path.symlink_to(real)
    with_lines(editing.read(home, "water", "decisions"), [Line(None, EXCLUDE)]).save()
    assert path.is_symlink() and "L2" in real.read_text() and real.stat().st_mode & 0o777 == 0o640


@pytest.mark.parametrize(
    "settings",
    [
        'scoring.sd = "history"',
        '[rounds.{first}.onward]\nassigned.method = "median"',
        'late = "exclude"\nrounds.{last}.deadline = 2000-01-01',
    ],
)
def test_a_preview_is_what_the_run_then_gives(tmp_path, settings):
    first, last = SMALL.round_name(1), SMALL.round_name(3)
    home = new_home(tmp_path, (1, 2, 3), f'protocol = "szk"\n{settings.format(first=first, last=last)}\n')
    update(home)
    measurand = Measurand(last, "P001", "M1")
    cells = [(f"L0{number}", None) for number in range(1, 6)]
    draft = deciding.decide(
        editing.read(home, "water", "decisions"), measurand, cells, "keep", reason="Sound"
    )
    draft = deciding.decide(draft, measurand, cells[:1], "exclude", (1, 2), reason="Spilt")
    foreseen = deciding.preview(release.required(home), draft, measurand).scores.filter(**measurand._asdict())
    draft.save()
    update(home)
    assert foreseen["z"].count() == SMALL.labs
    assert_frame_equal(foreseen, release.required(home).read("scores", "water").filter(**measurand._asdict()))
