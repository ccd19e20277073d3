"""Formats, encodings, paths and limits."""

import datetime
import io
import random
import zipfile

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from ilc_ops import intake
from ilc_ops.intake import attempt, frames
from ilc_ops.intake.cells import limits
from ilc_ops.model import results
from tests.submissions import WORKBOOKS, errors, grid, messages, read, scheme, taken, xlsx

TEXT = "lab,value\nMüller,1.5\n007,2.5\n"
EXPECTED = [("Müller", 1.5), ("007", 2.5)]


def parquet(frame):
    content = io.BytesIO()
    frame.write_parquet(content)
    return content.getvalue()


@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
def test_encodings_and_line_ends(encoding, end):
    reading = read(TEXT.replace("\n", end).encode(encoding))
    assert taken(reading, "lab", "value", "source_row") == [("Müller", 1.5, 2), ("007", 2.5, 3)]
    assert reading.findings.is_empty()


@pytest.mark.parametrize(
    ("name", "page"),
    [
        ("Laboratoire Générale à Sète", "cp1252"),
        ("Muñoz Análisis", "cp1252"),
        ("Zkušební laboratoř Třebíč", "cp1250"),
        ("Łódź Główna", "cp1250"),
        ("Испытательная лаборатория Москва", "cp1251"),
    ],
)
def test_code_pages(name, page):
    assert taken(read(f"lab;value\n{name};1,5".encode(page))) == [(name, 1.5)]


def test_a_code_page_that_had_to_be_assumed_is_named_and_can_be_settled():
    content = "lab,value\nDěčín,1".encode("cp1250")
    assert taken(read(content))[0][0] == "Děčín"
    content = "lab,value\nKočí,1\n".replace("í", "a").encode("cp1250")
    assert "input.encoding" in messages(read(content).findings, "warning")[0]
    for toml in ('input.encoding = "cp1250"', '[labs."Koča"]'):
        assert taken(read(content, toml)) == [("Koča", 1)]
        assert read(content, toml).findings.is_empty()


def test_mixed_encodings_are_refused():
    assert "row 3: it mixes UTF-8" in errors(read("lab,value\nMüller,1\n".encode() + b"J\xe4ger,2"))[0]


@pytest.mark.parametrize("separator", [",", ";", "\t", "|", ", ", " ", "   "])
def test_separators(separator):
    assert taken(read(TEXT.replace(",", separator), name="a.TXT")) == EXPECTED


def test_a_sep_line():
    assert taken(read("sep=;\nlab;value\nA,B;1,5"), "lab", "value", "source_row") == [("A,B", 1.5, 3)]


def test_rows_keep_their_line_numbers_after_a_quoted_line_break():
    assert taken(read('lab,note,value\nA,"two\nlines",1\n\nB,,2'), "source_row") == [(2,), (5,)]


@pytest.mark.parametrize(
    "text",
    [
        "lab,value\nA,12,5\nB,3",
        "lab,value,note\nA,12,5,\nB,3,",
        "lab,replicate,value\nA,12.5\nB,1,3",
        "lab x1 x2\nA 12.5\nB 3 -",
    ],
)
def test_a_row_whose_fields_may_have_moved_is_held(text):
    reading = read(text)
    assert reading.results.select("lab", "value").rows() == [("B", 3)]
    assert any(error.startswith("ragged-row: results.csv, row 2") for error in errors(reading))


def test_an_open_quotation_mark_does_not_swallow_results():
    assert "quotation mark" in errors(read('lab,value,note\nA,1,"oops\nB,2,\nC,3,'))[0]


@pytest.mark.parametrize("kind", WORKBOOKS)
def test_workbooks(kind):
    rows = [
        [],
        [None, "lab", "value", "date"],
        [None, "007", 1.5, datetime.date(2026, 3, 4)],
        [None, 8, "2,5"],
    ]
    # The content says what it is, whatever the name.
    reading = read(WORKBOOKS[kind]({"Data": rows}), name="a.csv")
    assert taken(reading, "lab", "value", "source_sheet", "source_row") == [
        ("007", 1.5, "Data", 3),
        ("8", 2.5, "Data", 4),
    ]
    assert reading.results["date"][0] == datetime.date(2026, 3, 4)
    assert reading.how.startswith(kind + ";")
    assert reading.results.schema == results.SCHEMA


def test_a_hidden_sheet_is_named_and_not_read():
    sheets = {"New": grid("lab|value\nA|1"), "Old": grid("lab|value\nA|2")}
    reading = read(xlsx(sheets, hidden=["Old"]), name="a.xlsx")
    assert taken(reading) == [("A", 1)]
    assert "sheet 'Old': it is hidden" in messages(reading.findings, "warning")[0]


def test_parquet_and_frames_of_any_types():
    frame = pl.DataFrame(
        {
            "round": [2026, 2026],
            "level": pl.Series(["X", "X"], dtype=pl.Categorical),
            "lab": [7.0, 8.0],
            "value": pl.Series([0.1, float("nan")], dtype=pl.Float32),
            "date": [datetime.datetime(2026, 3, 4, 10)] * 2,
            "extra": [[1], [2]],
        }
    )
    for each in (frame, frame.rename({"lab": "Laboratory"})):
        for reading in (read(parquet(each), name="a.parquet"), intake.from_frame(each, scheme())):
            columns = ("round", "level", "lab", "value", "date", "source_row")
            assert taken(reading, *columns) == [("2026", "X", "7", 0.1, datetime.date(2026, 3, 4), 1)]
            assert reading.results.schema == results.SCHEMA


def test_a_frame_need_not_be_tidy():
    reading = intake.from_frame(pl.DataFrame({"lab": ["A"], "Pb": [1.286], "Cd": [2]}), scheme())
    assert taken(reading, "property", "value", "source_row") == [("Pb", 1.286, 1), ("Cd", 2, 1)]


def test_a_column_that_is_empty_at_first_still_counts_further_down():
    frame = pl.DataFrame({"Lab": [f"L{at}" for at in range(300)], "Result": 1.5})
    for heading, cell, column, expected in [("Day", "2", "day", 2), ("Comment", "<LOQ", "censored", "<")]:
        reading = intake.from_frame(frame.with_columns(pl.Series(heading, [None] * 299 + [cell])), scheme())
        assert reading.results[column][-1] == expected


def test_results_read_back_as_they_are():
    first = read("lab,value,mean,sd,n,unit\nA,<1,,,,mg/L\nB,,2,0.5,3,mg/L").results
    for again in (intake.from_frame(first, scheme()), read(first.write_csv())):
        assert_frame_equal(again.results[:, :-3], first[:, :-3])


@pytest.mark.parametrize(
    ("name", "content", "code"),
    [
        ("scan.pdf", b"%PDF-1.7", "unknown-file"),
        ("photo.csv", b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR\0\0\1\0\0\0", "unknown-"),
        ("page.xls", b"<html><table><tr><td>lab</td></tr></table>", "unknown-file"),
        ("letter.txt", b"Dear colleague,\nthe results will follow.", "layout-not-understood"),
        ("cut.xlsx", xlsx({"a": [[1]]})[:500], "unreadable-file"),
        ("locked.xlsx", b"\xd0\xcf\x11\xe0" + bytes(600), "unreadable-file"),
        ("cut.parquet", b"PAR1 and no more", "unreadable-file"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_a_file_that_is_not_understood_is_held_whole(name, content, code):
    reading = read(content, name=name)
    assert reading.whole
    [error] = errors(reading)
    assert error.startswith(code)
    assert name in error


@pytest.mark.parametrize("content", ["", "lab,value\n", "lab,value\nA,\n"])
def test_an_empty_file_is_a_warning(content):
    reading = read(content)
    assert not reading.whole
    assert reading.findings.select("severity", "code").rows() == [("warning", "no-results")]


def test_damaged_files_never_raise():
    rows = grid("Trial\nLab|Pb||Cd|\n|1|2|1|2\nA|1.5|<2|3 mg|4\nMean|1|2|3|4")
    samples = [write({"Data": rows}) for write in WORKBOOKS.values()]
    samples += [
        parquet(pl.DataFrame({"lab": ["A"], "value": [1.0]})),
        b"lab;day;value;date\nA;1;1,5;1.2.2026\nB;2;<3;",
    ]
    chance, settings = random.Random(4), scheme()
    for sample in samples * 40:
        content = bytearray(sample)
        for _ in range(3):
            content[chance.randrange(len(content))] = chance.randrange(256)
        reading = intake.read_file(bytes(content), "a.csv", settings, in_home=False)
        assert len(reading.results) or len(reading.findings)
        assert "reader-failed" not in reading.findings["code"]


@pytest.mark.parametrize(
    "name", ["~$results.xlsx", "R1/.~lock.a.ods#", ".git/config", "R1/Thumbs.db", "__MACOSX/a.csv"]
)
def test_lock_files_and_hidden_files_are_passed_over(name):
    assert intake.is_ignored(name)
    assert not intake.is_ignored("../R1/results~.csv")


def test_folders_give_the_round_and_stage():
    text = "property,lab,value\nPb,A,1"
    assert taken(read(text, name="R1/Pretest/x/a.csv", in_home=True), "round", "stage") == [("R1", "pretest")]
    assert taken(read(text, name="pretest/R1/a.csv", in_home=True), "round", "stage") == [("R1", "pretest")]
    assert taken(read(text, name="R1/pretest/a.csv"), "round", "stage") == [("1", "pretest")]
    own = "round,stage,property,lab,value\nR2,client,Pb,A,1"
    assert taken(read(own, name="R1/pretest/a.csv", in_home=True), "round", "stage") == [("R2", "main")]
    assert "folder named after the round" in errors(read(text, in_home=True))[0]


def test_in_a_home_the_property_must_be_known():
    arguments = {"name": "R1/a.csv", "in_home": True}
    assert "no property is named" in errors(read("lab,value\nA,1", **arguments))[0]
    settled = read("lab,value\nA,1", 'input.defaults.property = "Pb"', **arguments)
    assert taken(settled, "property") == [("Pb",)]


def test_patterns_give_keys_and_choose_settings():
    toml = """
        input.path = "{round}_{lab}.*"
        input.files."*_L2.csv".decimal = ","
        input.files."*.pdf".skip = true
    """
    text = "property,value\nPb,1.286"
    assert taken(read(text, toml, "mail/R1_L1.csv", True), "round", "lab", "value") == [("R1", "L1", 1.286)]
    assert taken(read(text, toml, "mail/R1_L2.csv", True), "lab", "value") == [("L2", 1286)]
    assert read("%PDF", toml, "R1/scan.PDF", True).findings.is_empty()
    assert intake.path_keys("pretest/R1_L1.csv", scheme(toml)) == {
        "stage": "pretest",
        "round": "R1",
        "lab": "L1",
    }


def test_only_settings_that_bear_on_reading_change_the_digest():
    plain = intake.reading_digest(scheme())
    assert intake.reading_digest(scheme("scoring.action = 4\n[rounds.R1]\ndate = 2026-01-01")) == plain
    for toml in ('input.decimal = ","', "[properties.U]", 'labs.A.aliases = ["1"]', 'unit = "widgets"'):
        assert intake.reading_digest(scheme(toml)) != plain


def test_limits(monkeypatch):
    assert "5,001 columns, and the limit is 5,000" in errors(read("lab,value" + ",x" * 4999))[0]
    far = [["lab", "value"], *[[]] * 99_998, [None] * 999 + [1]]
    assert "100,000,000 cells" in errors(read(xlsx({"Data": far}), name="a.xlsx"))[0]
    monkeypatch.setattr(limits, "UNPACKED_BYTES", 10**6)
    packed = io.BytesIO(xlsx({"Data": [[1]]}))
    with zipfile.ZipFile(packed, "a", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/media/image1.bmp", bytes(10**6))
    assert "bytes unpacked" in errors(read(packed.getvalue(), name="a.xlsx"))[0]
    monkeypatch.setattr(limits, "FILE_BYTES", 10)
    assert errors(read(TEXT))[0].startswith("too-large")


LARGE = ["round,property,level,lab,value,unit,note"] + [
    f"R1,P{at // 400},M1,L{at // 4 % 100},{at}.5,mg/L," for at in range(2800)
]


@pytest.mark.parametrize(
    ("line", "quick"),
    [
        ("R1,P5,M1,L999,1.5,mg/L,fine", True),
        ('R1,P5,M1," l7 ","1,5",mg/L,"a, b"', True),
        ("R1,P5,M1,L7,<2,,", True),
        ("R1,P5,M1,L7,oops,mg/L,", True),
        ("R1,P5,M1,L7,,mg/L,", True),
        ("", True),
        (",,,,,,", True),
        ("R1,P5,M1,Mean,1.5,mg/L,", False),
        ("R1,P5,M1,,1.5,mg/L,", False),
        ("R1,P5,M1,L7,1,5,mg/L,", False),
        ("R1,P5,L7,1.5", False),
        ('R1,P5,M1,L7,1.5,mg/L,"two\nlines"', False),
        ("R1,P5,M1,L7,1.5,mg/L,<", False),
        (LARGE[0], False),
    ],
)
def test_the_fast_path_reads_as_the_careful_one_does(line, quick, monkeypatch):
    text = "\r\n".join(["A title", *LARGE[:2000], line, *LARGE[2000:], ""])
    tried = []
    monkeypatch.setattr(
        attempt, "tidy_text", lambda *given: tried.append(frames.tidy_text(*given)) or tried[0]
    )
    fast = read(text)
    assert (tried[0] is not None) == quick
    monkeypatch.setattr(attempt, "tidy_text", lambda *given: None)
    careful = read(text)
    assert len(fast.results) > 2790
    for name in ("results", "held", "findings"):
        assert_frame_equal(getattr(fast, name), getattr(careful, name))
    assert fast.how == careful.how


def test_an_error_cell_is_no_name():
    reading = read("lab,value\n#7,1\n#N/A,2\n#BEZUG!,3\n")
    assert reading.results["lab"].to_list() == ["#7"]
    assert ["spreadsheet's error" in message for message in errors(reading)] == [True, True]
