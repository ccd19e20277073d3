"""The views, macros and examples of sql/, on a published home and through a plain DuckDB client."""

import math
import re
from pathlib import Path

import duckdb
import polars as pl
import pytest

from ilc_ops.simulate import Fault, Simulation
from pipelines.actions.running import run_plain
from warehouse.home import Home

ROOT = Path(__file__).parents[2]
MEASURAND = ["scheme", "round", "property", "level"]
KEYS = {
    "score_basis": ["scheme", "round", "property", "level", "stage", "lab", "entry"],
    "degrees_of_equivalence": ["scheme", "round", "property", "level", "lab"],
    "lab_scorecard": ["scheme", "round", "lab"],
    "round_overview": ["scheme", "round"],
    "lab_participation": ["scheme", "lab"],
    "precision_history": MEASURAND,
    "outlier_record": [*MEASURAND, "stage", "lab"],
}
SIMULATION = Simulation(
    rounds=9,
    properties=3,
    labs=16,
    wild_means=0.02,
    wild_spreads=0.02,
    factors=0.005,
    faults=[
        Fault("shift", lab=1, size=1.6),
        Fault("absent", lab=2, last=2),
        Fault("absent", lab=2, first=5, last=5),
        Fault("absent", lab=2, first=8),
    ],
)


@pytest.fixture(scope="module")
def sql(tmp_path_factory):
    """Two schemes with the same names throughout, so that a join that forgets the scheme shows."""
    home = Home(tmp_path_factory.mktemp("home"))
    for name, scale in (("water", 1), ("soil", 7)):
        home.inbox(name).mkdir(parents=True)
        (home.scheme_folder(name) / "scheme.toml").write_text(
            'protocol = "szk"\nscoring.equivalence = true\n'
        )
        results = SIMULATION.results().with_columns(pl.col("value") * scale)
        results.write_csv(home.inbox(name) / "results.csv")
    summary = run_plain(home, reports=False)
    assert summary.status == 0, summary.text()
    with duckdb.connect(home.catalog, read_only=True) as database:
        yield lambda query: database.sql(query).pl()


@pytest.mark.parametrize("view", [path.stem for path in sorted(ROOT.glob("sql/views/*.sql"))])
def test_each_view_has_the_grain_that_it_states(sql, view):
    keys = sql(f"FROM {view}").select(KEYS[view])
    assert keys.height and not keys.is_duplicated().any()
    assert keys.drop_nulls().height == keys.height
    assert (
        sql(f"SELECT comment FROM duckdb_views() WHERE view_name = '{view}'").item().startswith("One row per")
    )


@pytest.mark.parametrize("path", sorted(ROOT.glob("sql/examples/*.sql")), ids=lambda path: path.stem)
def test_each_example_answers_its_question(sql, path):
    assert sql(path.read_text(encoding="utf-8")).height


def test_the_manual_lists_everything_and_its_queries_run(sql):
    page = (ROOT / "docs" / "sql.md").read_text(encoding="utf-8")
    definitions = "".join(path.read_text(encoding="utf-8") for path in ROOT.glob("sql/macros/*"))
    macros = re.findall(r"MACRO (?!ilc_)(\w+)", definitions)
    for name in [*KEYS, *macros, *(path.stem for path in ROOT.glob("sql/examples/*"))]:
        assert f"`{name}" in page
    for query in re.findall(r"```sql\n(.*?)```", page, re.DOTALL):
        assert sql(query).height


def test_the_scorecard_and_the_overview_count_the_scores(sql):
    scores = sql("FROM scores WHERE scheme = 'water' AND round = '2020-R1'")
    own = scores.filter(lab="L01")
    card = sql("FROM lab_scorecard WHERE scheme = 'water' AND round = '2020-R1' AND lab = 'L01'")
    assert card.select("properties", "scores", "warnings").row(0) == (
        3,
        12,
        (own["signal"] == "warning").sum(),
    )
    assert card["z_mean"].item() == pytest.approx(own["z"].clip(-3, 3).mean())
    overview = sql("FROM round_overview WHERE scheme = 'water' AND round = '2020-R1'")
    assert overview.select("labs", "measurands", "results", "scores").row(0) == (15, 12, 15 * 12 * 5, 15 * 12)
    far, official = scores["z"].abs() >= 3, scores["official"]
    assert overview.select("actions", "outlying").row(0) == ((far & official).sum(), (~official).sum())


def test_participation_counts_from_the_round_of_joining(sql):
    row = sql("SELECT * EXCLUDE (scheme, lab) FROM lab_participation WHERE scheme = 'soil' AND lab = 'L02'")
    assert row.rows() == [("2017-R1", "2019-R1", 4, 0, 0, 3, 2)]


def test_the_outlier_record_has_every_cell_left_out(sql):
    record = sql("FROM outlier_record WHERE NOT retained")
    assert record.height == sql("SELECT count(*) FROM lab_stats WHERE NOT retained").item()
    assert record["tests"].str.contains("outlier").all()


def test_macros_give_the_fit_within_its_range_and_null_beyond(sql):
    fits = sql("FROM level_fits WHERE round IS NULL AND scheme = 'soil' AND property = 'P002'")
    log = fits.filter(measure="reproducibility", model="log").row(0, named=True)
    m = (log["level_low"] + log["level_high"]) / 2
    assert sql(f"SELECT expected_sd_pt('soil', 'P002', {m})").item() == pytest.approx(
        10 ** log["a"] * m ** log["b"]
    )
    for fit in fits.filter("best").iter_rows(named=True):
        a, b = fit["a"] or 0, fit["b"]
        sd = {"log": 10**a * m**b, "variance": math.hypot(a, b * m)}.get(fit["model"], a + b * m)
        assert sql(f"SELECT expected_{fit['measure']}('soil', 'P002', {m})").item() == pytest.approx(2.8 * sd)
    beyond = [f"'P002', {level}" for level in (log["level_high"] * 1.01, log["level_low"] * 0.99, -1, "NULL")]
    for arguments in (*beyond, f"'unknown', {m}"):
        both = f"SELECT expected_sd_pt('soil', {arguments}) a, expected_repeatability('soil', {arguments}) b"
        assert sql(both).row(0) == (None, None)


def test_macros_take_columns_named_like_those_of_the_fits(sql):
    rows = sql(
        "SELECT expected_sd_reproducibility AS joined, "
        "expected_sd(scheme, property, 'reproducibility', a) AS called "
        "FROM (SELECT *, mean AS a FROM precision_history)"
    )
    assert rows["joined"].null_count() == 0
    assert rows["called"].to_list() == pytest.approx(rows["joined"].to_list())
