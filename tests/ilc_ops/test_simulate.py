import polars as pl
import pytest
from polars.testing import assert_frame_equal

from ilc_ops.simulate import Fault, Simulation

CELL = ["round", "property", "level", "lab"]


def true_scores(simulation):
    cells = simulation.results().group_by(CELL).agg(mean=pl.mean("value"), sd=pl.std("value"))
    joined = simulation.truth().join(cells, on=CELL, maintain_order="left")
    return joined.with_columns(z=(pl.col("mean") - pl.col("true_value")) / pl.col("sd_pt"))


def test_a_round_depends_on_the_seed_and_not_on_the_rounds_after_it():
    assert_frame_equal(Simulation(rounds=2).round(2).results, Simulation(rounds=9).round(2).results)
    assert not Simulation(seed=1).results().equals(Simulation(seed=2).results())


def test_sound_means_have_the_stated_variances():
    scores = true_scores(Simulation(properties=200, levels=2))
    wide = scores.pivot("level", index=["property", "lab"], values="z")
    assert scores["z"].std() == pytest.approx(1, abs=0.03)
    assert wide.select(pl.corr("M1", "M2")).item() == pytest.approx(0.5, abs=0.03)
    assert ((scores["sd"] / scores["sd_pt"]) ** 2).mean() == pytest.approx(0.4**2, rel=0.03)


def test_faults_fall_where_and_when_they_are_put():
    faults = [Fault("drift", lab=2, first=2, size=3, property=1), Fault("absent", lab=3, first=2, last=2)]
    plain = true_scores(Simulation(rounds=3, properties=2))
    faulty = true_scores(Simulation(rounds=3, properties=2, faults=faults)).join(plain, on=CELL)
    assert (faulty["z"] - faulty["z_right"] - faulty["bias"]).abs().max() < 0.02
    biased = faulty.filter(pl.col("bias") != 0).select("round", "property", "lab", "bias").unique()
    assert sorted(biased.rows()) == [("2016-R2", "P001", "L02", 3), ("2017-R1", "P001", "L02", 6)]
    assert set(faulty.filter(lab="L03")["round"]) == {"2016-R1", "2017-R1"}


def test_the_truth_names_what_was_planted():
    scores = true_scores(Simulation(properties=100, wild_means=0.02, factors=0.01, swaps=0.02, copies=0.02))
    assert scores.filter(planted="wild-mean").height / scores.height == pytest.approx(0.02, abs=0.005)
    assert scores.filter(pl.col("planted").is_null())["z"].abs().max() < 5
    assert scores.filter(pl.col("planted").is_in(["factor", "swap", "copy"]))["z"].abs().min() > 5


def test_staggered_days_and_the_pretest_stage():
    results = Simulation(levels=1, labs=2, pretest_labs=1, staggered=True).results()
    assert results["day"].to_list() == [1, 1, 2] * 3
    assert results["stage"].to_list() == ["main"] * 6 + ["pretest"] * 3
