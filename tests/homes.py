"""Small simulated homes, and ways to compare what they publish."""

import shutil

import duckdb
import polars as pl
from polars.testing import assert_frame_equal

from ilc_ops.simulate import Simulation
from pipelines.actions.running import run_plain
from warehouse import release
from warehouse.contracts import TABLES
from warehouse.home import Home

SMALL = Simulation(seed=11, rounds=8, properties=2, levels=2, labs=8, replicates=3, wild_means=0.05)


def new_home(root, rounds=(1, 2), settings='protocol = "szk"\n', scheme="water", simulation=SMALL):
    """A home, or one more scheme in it, with those simulated rounds in the inbox."""
    home = Home(root)
    home.inbox(scheme).mkdir(parents=True)
    (home.schemes / scheme / "scheme.toml").write_text(settings)
    for number in rounds:
        send(home, number, scheme, simulation)
    return home


def send(home, number, scheme="water", simulation=SMALL):
    path = home.inbox(scheme) / f"{simulation.round_name(number)}.csv"
    simulation.round(number).results.write_csv(path)
    return path


def correct(home, number, lab, factor, scheme="water"):
    """A later file in which one laboratory's three results for P001 at M1 are multiplied."""
    rows = SMALL.round(number).results.filter(lab=lab, property="P001", level="M1")
    rows.with_columns(pl.col("value") * factor).write_csv(home.inbox(scheme) / f"{lab}-again-{number}.csv")


def update(home, status=0, **options):
    summary = run_plain(home, **{"reports": False, **options})
    assert summary.status == status, summary.text()
    return summary


def copy_of(home, root, symlinks=True):
    shutil.copytree(home.root, root, symlinks=symlinks)
    return Home(root)


def tables(home):
    """Every published table, without the moments at which things happened."""
    current = release.required(home)
    return {name: current.scan(name).drop(pl.selectors.datetime()).collect() for name in TABLES}


def assert_same(found, expected):
    """Bit for bit, and in the same order."""
    assert found.keys() == expected.keys()
    for name in expected:
        try:
            assert_frame_equal(found[name], expected[name], check_exact=True)
        except AssertionError as error:
            raise AssertionError(f"{name} differs: {error}") from None


def ask(home, sql):
    """The answer that a plain DuckDB client gets."""
    with duckdb.connect(home.catalog, read_only=True) as client:
        return client.execute(sql).fetchall()


def contents(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}
