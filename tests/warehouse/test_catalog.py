"""ilc.duckdb as a plain client sees it, and `ilc query`."""

import dataclasses
import datetime
import json
import shutil
import subprocess
import sys

import duckdb
import pytest

from ilc_ops import InputError
from pipelines.cli.output import Format, print_frame
from tests.homes import ask, assert_same, contents, copy_of, new_home, send, tables, update
from warehouse import catalog, release
from warehouse.contracts import TABLES
from warehouse.contracts.table import NUMBER, Column
from warehouse.home import Home
from warehouse.querying import flattened, query

RESULTS_A_ROUND = 2 * 2 * 8 * 3


@pytest.fixture(scope="module")
def home(tmp_path_factory):
    made = new_home(tmp_path_factory.mktemp("catalog") / "it's a [home] round=9", scheme="wa'ter*")
    update(made)
    return made


def test_a_plain_client_in_another_folder_reads_every_table(home, tmp_path):
    script = (
        "import duckdb, json, sys; client = duckdb.connect(sys.argv[1], read_only=True);"
        "names = client.sql('SHOW TABLES').fetchall();"
        "print(json.dumps({n: client.sql(f'SELECT count(*) FROM {n}').fetchall()[0][0] for n, in names}))"
    )
    done = subprocess.run([sys.executable, "-c", script, home.catalog], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stderr
    counts = json.loads(done.stdout)
    assert counts["results"] == 2 * RESULTS_A_ROUND
    assert {name: counts[name] for name in TABLES} == {name: len(rows) for name, rows in tables(home).items()}


def test_tables_have_their_declared_columns_and_comments(home):
    views = dict(ask(home, "SELECT view_name, comment FROM duckdb_views() WHERE NOT internal"))
    columns = ask(home, "SELECT table_name, column_name, comment FROM duckdb_columns() ORDER BY column_index")
    for name, table in TABLES.items():
        assert table.description in views[name]
        assert [row[1:] for row in columns if row[0] == name] == [(c.name, c.meaning) for c in table.columns]


@pytest.mark.parametrize(
    "source", ["comment FROM DuckDB_Columns()", "column_comment FROM information_schema.columns"]
)
def test_a_query_sees_the_comments_too(home, source):
    found = query(release.required(home), f"SELECT {source} WHERE table_name = 'scores'")
    assert set(found.to_series()) == {column.meaning for column in TABLES["scores"].columns}


def test_the_file_is_in_the_format_that_early_clients_open(home):
    # Bytes 12 to 19 of the header hold the storage version. DuckDB 0.9 to 1.1 wrote 64.
    assert int.from_bytes(home.catalog.read_bytes()[12:20], "little") == 64


def test_it_can_be_attached_to_an_analysts_own_database(home, tmp_path):
    with duckdb.connect(tmp_path / "mine.duckdb") as client:
        client.execute(f"ATTACH {catalog.literal(str(home.catalog))} AS ilc (READ_ONLY)")
        assert client.sql("SELECT count(*) FROM ilc.results").fetchall() == [(2 * RESULTS_A_ROUND,)]


@pytest.mark.parametrize("symlinks", [True, False])
def test_a_copy_never_reads_the_original(tmp_path, symlinks):
    original = new_home(tmp_path / "original")
    update(original)
    expected = tables(original)
    copy = copy_of(original, tmp_path / "copy", symlinks)
    for path in original.tables.rglob("*.parquet"):
        path.write_bytes(b"not this one")
    before = contents(original.root)

    assert ask(copy, "SELECT count(value) FROM results") == [(2 * RESULTS_A_ROUND,)]
    assert query(release.required(copy), "SELECT count(value) FROM results").item() == 2 * RESULTS_A_ROUND
    assert update(copy).schemes[0].rounds_computed == []
    assert_same(tables(copy), expected)
    send(copy, 3)
    update(copy)
    assert contents(original.root) == before

    shutil.rmtree(original.root)
    moved = Home(copy.root.rename(tmp_path / "moved"))
    assert ask(moved, "SELECT count(value) FROM results") == [(3 * RESULTS_A_ROUND,)]


def test_without_links_the_catalog_is_a_copy(tmp_path, monkeypatch):
    def refuse(*_):
        raise OSError("A required privilege is not held by the client")

    monkeypatch.setattr("os.symlink", refuse)
    home = new_home(tmp_path)
    update(home)
    send(home, 3)
    assert update(home).release == release.required(home).id == 2
    assert not home.catalog.is_symlink()
    assert ask(home, "SELECT count(*) FROM rounds") == [(3,)]


def test_a_column_added_by_a_later_version_is_null_until_the_next_run(home, monkeypatch):
    wider = dataclasses.replace(
        TABLES["scores"], columns=(*TABLES["scores"].columns, Column("new", NUMBER, ""))
    )
    monkeypatch.setitem(TABLES, "scores", wider)
    monkeypatch.setattr(catalog, "CONTRACTS", "later")
    current = release.required(home)
    assert query(current, "SELECT count(*), count(new) FROM scores").row(0) == (2 * 2 * 2 * 8, 0)
    assert current.read("scores", "wa'ter*")["new"].null_count() == 2 * 2 * 2 * 8


def test_query_cannot_change_the_store(home):
    current = release.required(home)
    part = catalog.literal(str(home.tables / current.parts("scores")[0].path))
    before = contents(home.root)
    for sql in (
        "DROP VIEW scores",
        "CREATE TABLE mine AS SELECT 1",
        "DELETE FROM scores",
        f"COPY (SELECT 1) TO {part}",
        f"COPY (SELECT 1) TO {part}; SELECT 1",
        f"COPY (PIVOT scores ON lab USING avg(z)) TO {part} (USE_TMP_FILE false)",
        f"EXPLAIN ANALYZE COPY (SELECT 1) TO {part} (USE_TMP_FILE false)",
        f"EXPLAIN (ANALYZE) COPY (SELECT 1) TO {part} (USE_TMP_FILE false)",
        f"ATTACH {catalog.literal(str(home.store / 'new.duckdb'))}",
        f"EXPORT DATABASE {catalog.literal(str(home.store))}",
        f"SELECT * FROM enable_logging(storage = 'file', storage_path = {catalog.literal(str(home.store))})",
        f"SELECT * FROM enable_profiling(save_location = {part}); SELECT 1",
        "SET enable_external_access = true",
        "",
    ):
        with pytest.raises(InputError):
            query(current, sql)
    assert contents(home.root) == before


def test_query_takes_any_statement_that_only_reads(home):
    current = release.required(home)
    assert query(current, "PIVOT (SELECT round, lab, z FROM scores) ON round USING avg(z)").shape == (8, 3)
    assert query(current, "DESCRIBE scores")["column_name"].to_list() == list(TABLES["scores"].schema)
    assert query(current, "EXPLAIN SELECT * FROM scores").height == 1
    assert query(current, "SELECT a.lab, b.lab FROM scores a, scores b LIMIT 1").columns == ["lab", "lab_1"]


def test_query_prints_json_and_csv_at_full_precision(home, ilc):
    sql = (
        "SELECT 1 / 3 AS x, 1.50 AS d, sum(2) AS s, [1, 2] AS l, INTERVAL 2 DAY AS i, '007' AS lab, NULL AS n"
    )
    printed = ilc("query", sql, "--format", "json", "--home", home.root).stdout
    assert json.loads(printed) == [
        {"x": 1 / 3, "d": 1.5, "s": 2, "l": [1, 2], "i": "2 days", "lab": "007", "n": None}
    ]
    printed = ilc("query", "-", "--format", "csv", "--home", home.root, input=sql).stdout
    assert printed == f'x,d,s,l,i,lab,n\n{1 / 3},1.5,2,"[1,2]",2 days,007,\n'
    assert "scores" in ilc("query", "SELECT * FROM score", "--home", home.root, status=1).stderr


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        ("[INTERVAL 2 DAY]", ["2 days"]),
        ("{'a b': [{'i': INTERVAL 1 MONTH, 'n': 1.5}]}", {"a b": [{"i": "1 month", "n": 1.5}]}),
        ("[INTERVAL 2 DAY]::INTERVAL[1]", ["2 days"]),
        ("'infinity'::DATE", "infinity"),
        ("'-infinity'::TIMESTAMP", "-infinity"),
        ("'infinity'::TIMESTAMPTZ", "infinity"),
        ("['infinity'::DATE]", ["infinity"]),
        ("DATE '12026-01-31'", "12026-01-31"),
        ("DATE '2026-01-31'", "2026-01-31"),
        ("TIME '24:00:00'", "24:00:00"),
        ("NULL::DATE", None),
        ("MAP {'k': INTERVAL 2 DAY}", ...),
        ("(1, INTERVAL 2 DAY)", ...),
        ("[NULL]", [None]),
    ],
)
def test_query_prints_any_value_in_every_format(home, capsys, value, expected):
    answer = query(release.required(home), f"SELECT {value} AS v, DATE '2026-01-31' AS d")
    assert answer["d"].item() == datetime.date(2026, 1, 31)
    print_frame(answer, Format.JSON)
    found = json.loads(capsys.readouterr().out)[0]["v"]
    assert "2 days" in str(found) if expected is ... else found == expected
    for form, frame in ((Format.TABLE, answer), (Format.CSV, flattened(answer))):
        print_frame(frame, form)
        assert "2026-01-31" in capsys.readouterr().out


def test_a_new_connection_sees_the_new_release_while_an_earlier_one_lives(tmp_path):
    home = new_home(tmp_path)
    update(home)
    with duckdb.connect(home.catalog, read_only=True) as earlier:
        send(home, 3)
        update(home)
        assert ask(home, "SELECT count(*) FROM rounds") == [(3,)]
        assert earlier.sql("SELECT count(*) FROM rounds").fetchall() == [(2,)]
