"""Settings for one round, and from one round on."""

import datetime
import tomllib

import polars as pl
import pytest
from polars.testing import assert_frame_equal

import ilc_ops
from ilc_ops.evaluation import TABLES
from ilc_ops.settings.scheme import parse_scheme
from ilc_ops.simulate import Simulation

TENTH = 'scoring.sd = "percent"\nscoring.percent = 10\n'


def results(dates):
    """In each round, three laboratories about 100 for Lead and Zinc."""
    rows = [
        (name, date, element, lab, value)
        for name, date in dates.items()
        for element in ("Lead", "Zinc")
        for lab, value in (("A", 98.0), ("B", 100.0), ("C", 102.0))
    ]
    return pl.DataFrame(rows, ["round", "date", "property", "lab", "value"], orient="row")


def sd_pt(toml, dates=None, name="Lead"):
    made = ilc_ops.evaluate(
        results(dates or dict.fromkeys(("R1", "R2", "R3", "R10"))), "lne", settings=tomllib.loads(toml)
    )
    return dict(made.assigned_values.filter(property=name).select("round", pl.col("sd_pt").round(9)).rows())


def test_onward_reaches_later_rounds_and_a_round_s_own_setting_only_that_one():
    toml = TENTH + (
        "[rounds.R2.onward]\nproperties.lead.scoring.percent = 8\n"
        "[rounds.R3]\nproperties.Lead.scoring.percent = 5\nscoring.percent = 20\n"
    )
    assert sd_pt(toml) == {"R1": 10, "R2": 8, "R3": 5, "R10": 8}
    assert sd_pt(toml, name="Zinc") == {"R1": 10, "R2": 10, "R3": 20, "R10": 10}


def test_onward_follows_the_dates_of_the_results_not_the_names():
    dates = {
        name: datetime.date(2026, month, 1) for name, month in (("Spring", 4), ("Summer", 7), ("Autumn", 10))
    }
    toml = TENTH + "[rounds.Summer.onward]\nscoring.percent = 8\n"
    assert sd_pt(toml, dates) == {"Spring": 10, "Summer": 8, "Autumn": 8}


def test_an_alias_names_the_same_property_and_round():
    toml = TENTH + (
        'properties.Lead = { aliases = ["Pb"], scoring.percent = 7 }\n'
        '[rounds.Second]\naliases = ["R2"]\nproperties.Pb.scoring.percent = 4\n'
    )
    assert sd_pt(toml) == {"R1": 7, "Second": 4, "R3": 7, "R10": 7}


def test_every_table_of_a_round_is_as_if_the_file_had_been_edited():
    simulation = Simulation(seed=3, rounds=3, properties=2, levels=3, labs=10, replicates=3, wild_means=0.05)
    frame, name = simulation.results(), simulation.round_name(2)
    change = {"scale": "log10", "assigned": {"method": "median"}, "screening": {"remove": False}}
    mixed = ilc_ops.evaluate(frame, settings={"rounds": {name: change}})
    edited, plain = ilc_ops.evaluate(frame, settings=change), ilc_ops.evaluate(frame)
    for table in set(TABLES) - {"lab_trends", "lab_alerts", "stray_rounds"}:
        for expected, which in ((edited, pl.col("round") == name), (plain, pl.col("round") != name)):
            assert_frame_equal(
                mixed.table(table).filter(which), expected.table(table).filter(which), check_row_order=False
            )


@pytest.mark.parametrize(
    ("toml", "message"),
    [
        ("[rounds.R3]\nscoring.percnt = 8", r"under \[rounds.R3\]: scoring.percnt is not .* 'percent'"),
        (
            "[rounds.R3.onwards]\nscoring.percent = 8",
            "rounds.R3.onwards is not a setting of a round.*'onward'",
        ),
        (
            "[rounds.R3.onward]\ndeadline = 2026-01-01",
            "rounds.R3.onward.deadline is not a setting of a round",
        ),
        ("[rounds.R3]\nonward = true", "rounds.R3.onward must be a table"),
        (
            "[rounds.R3.onward]\nscoring.sd = 'percent'",
            r"under \[rounds.R3.onward\]: .* needs scoring.percent",
        ),
        ("[rounds.R3]\nproperties.Lead.aliases = ['Pb']", r"Put the aliases under \[properties.Lead\]"),
        ("[rounds.R3]\nproperties.Lead = 8", "rounds.R3.properties.Lead must be a table"),
        ("zone = 'Europe/Prag'", 'is not a time zone. Write one like "Europe/Prague"'),
    ],
)
def test_a_slip_is_refused_with_its_place(toml, message):
    with pytest.raises(ilc_ops.InputError, match=f"^own.toml.*{message}"):
        parse_scheme("s", {"protocol": "szk", **tomllib.loads(toml)}, "own.toml")


def test_a_setting_for_one_round_leaves_the_others_to_be_reused():
    before = parse_scheme("s", {"protocol": "szk"})
    after = parse_scheme("s", {"protocol": "szk", "rounds": {"R3": {"onward": {"scoring": {"action": 4}}}}})
    assert [before.digest(name) == after.digest(name) for name in ("R2", "R3", "R4")] == [True, False, False]


@pytest.mark.parametrize(
    ("toml", "warned"),
    [
        (
            "[rounds.R2.onward]\nproperties.Leed.scoring.action = 4",
            "rounds.R2.onward.properties.Leed matches",
        ),
        ("[rounds.R1]\nlevels.B.description = 'Soil'", "rounds.R1.levels.B matches no result"),
        ("[rounds.R-2]\nscoring.action = 4\ndate = 1999-01-01", "rounds.R-2 has no results"),
        ("[rounds.R2]\nproperties.lead.scoring.action = 4", None),
        ("[rounds.R4.onward]\nproperties.Tin.scoring.action = 4", None),
    ],
)
def test_a_round_s_setting_that_matches_nothing_is_a_warning(toml, warned):
    dates = {f"R{month}": datetime.date(2026, month, 1) for month in (1, 2, 3)}
    found = ilc_ops.evaluate(results(dates), settings=tomllib.loads(toml)).findings
    assert [warned in text for text in found.filter(code="setting-unmatched")["message"]] == [True] * bool(
        warned
    )
