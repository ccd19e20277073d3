"""How often alarms, alerts and explanations are right, on simulated schemes: `python benchmarks/trends.py`.

The figures are rates from fixed seeds, not times. It exits with 1 if one misses its target.
"""

import argparse
import math
import sys
from dataclasses import replace

import polars as pl

import ilc_ops
from ilc_ops.simulate import Fault, Simulation

USUAL = Simulation(rounds=24, properties=300, levels=4, labs=40, replicates=2, wild_means=0.02, shared=0.5)
FIRST_SHIFTED = 13
SHIFTS = (1.0, 1.5)
SERIES = ["round", "property", "lab"]
CELL = ["round", "property", "level", "lab"]
EWMA_ALARM = pl.col("ewma").abs() > pl.col("ewma_limit")


def with_faults(simulation, *kinds_and_sizes):
    """In each property, one laboratory with each fault. Which laboratory it is rotates."""
    faults = [
        Fault(
            kind, (number * len(kinds_and_sizes) + place) % simulation.labs + 1, FIRST_SHIFTED, size, number
        )
        for number in range(1, simulation.properties + 1)
        for place, (kind, size) in enumerate(kinds_and_sizes)
    ]
    return replace(simulation, faults=faults)


def shifted(simulation):
    return with_faults(simulation, *(("shift", size) for size in SHIFTS))


def faults_of(simulation):
    """A row for each series in each round in which its fault acts. `age` is 1 in the first."""
    properties, labs = simulation.property_names, simulation.lab_names
    rows = [
        (
            simulation.round_name(number),
            properties[fault.property - 1],
            labs[fault.lab - 1],
            fault.kind,
            fault.size,
            number - fault.first + 1,
        )
        for fault in simulation.faults
        for number in range(fault.first, simulation.rounds + 1)
    ]
    schema = dict.fromkeys([*SERIES, "fault"], pl.String) | {"fault_size": pl.Float64, "age": pl.Int64}
    return pl.DataFrame(rows, schema=schema, orient="row")


def follow(simulation, seeds=1):
    """Trends and alerts beside the truth, and the exponents of the log fits over all rounds."""
    trends, alerts, exponents = [], [], []
    faults = faults_of(simulation)
    for seed in range(simulation.seed, simulation.seed + seeds):
        found = ilc_ops.evaluate(replace(simulation, seed=seed).results(), "szk")
        columns = found.lab_trends.select(*SERIES, "bias_alarm", "scatter_alarm", ewma_alarm=EWMA_ALARM)
        trends.append(columns.join(faults, SERIES, how="left"))
        alerts.append(found.lab_alerts.drop("message").join(faults, SERIES, how="left"))
        exponents.append(found.level_fits.filter(pl.col("round").is_null(), model="log"))
    return pl.concat(trends), pl.concat(alerts), pl.concat(exponents)


def percent(rows, condition):
    return 100 * rows.select(condition.mean()).item() if rows.height else math.nan


def false_alarms(name, trends):
    sound = trends.filter(pl.col("fault").is_null())
    yield f"Bias alarms in sound rows, {name}", percent(sound, pl.col("bias_alarm")), "<=", 1.2
    yield "  the same for the EWMA", percent(sound, pl.col("ewma_alarm")), None, None
    yield "  scatter alarms", percent(sound, pl.col("scatter_alarm")), None, None


def none_shifted(name, simulation):
    trends, alerts, _ = follow(simulation)
    yield from false_alarms(f"{name}, none shifted", trends)
    yield "  alerts in all its rounds, absences aside (a count)", alerts["p_value"].count(), None, None


def alarm_figures(usual, seeds):
    trends, alerts, fits = follow(shifted(usual), seeds)
    yield from false_alarms("usual design", trends)
    for size, target in zip(SHIFTS, (45, 85), strict=True):
        sixth = trends.filter(fault_size=size, age=6)
        name = f"Shifts of {size:g} sd_pt in alarm in their sixth round ({sixth.height})"
        yield name, percent(sixth, pl.col("bias_alarm")), ">=", target
        yield "  the same for the EWMA", percent(sixth, pl.col("ewma_alarm")), None, None
        for age in (6, 12):
            listed = alerts.filter(pl.col("kind").is_in(["bias", "drift"]), fault_size=size, age=age)
            yield f"  listed as alerts in round {age}", 100 * listed.height / sixth.height, None, None
    true = pl.col("kind").is_in(["bias", "drift"]) & pl.col("fault").is_not_null()
    yield f"Alerts that are false ({alerts.height})", percent(alerts, ~true), "<=", 10
    near = [usual.round_name(FIRST_SHIFTED + step) for step in (-1, 0, 1)]
    dated = percent(alerts.filter(true), pl.col("since_round").is_in(near))
    yield "  true ones dated to within a round", dated, None, None
    yield "  true ones called a drift", percent(alerts.filter(true), pl.col("kind") == "drift"), None, None
    for (measure,), rows in fits.group_by("measure", maintain_order=True):
        yield f"Error of the mean exponent, {measure}", abs(rows["b"].mean() - usual.exponent), "<=", 0.015
        covers = pl.lit(usual.exponent).is_between("b_low", "b_high")
        yield "  95 % intervals that hold it", percent(rows, covers), None, None

    variants = {
        "10 laboratories": replace(usual, labs=10),
        "one level": replace(usual, levels=1),
        "a fifth of rounds missed": replace(usual, missed_rounds=0.2),
    }
    for name, variant in variants.items():
        yield from none_shifted(name, variant)
        trends, alerts, _ = follow(shifted(variant))
        yield from false_alarms(f"{name}, two shifted", trends)
        tested = alerts.drop_nulls("p_value")
        yield f"  alerts that are false ({tested.height})", percent(tested, ~true), "<=", 10
    yield from none_shifted("usual design", usual)


def other_fault_figures(usual):
    kinds = {"drift": 0.25, "scatter": 2.5, "repeatability": 2.5}
    simulation = with_faults(replace(usual, replicates=5, wild_spreads=0.02), *kinds.items())
    trends, alerts, _ = follow(simulation)
    for kind, size in kinds.items():
        for age in (6, 12):
            named = alerts.filter(fault=kind, kind=kind, age=age).height
            yield (
                f"Faults '{kind}' of {size:g} so listed in round {age}",
                100 * named / usual.properties,
                None,
                None,
            )
    either = alerts.filter(pl.col("kind").is_in(["bias", "drift"]), fault="drift", age=12).height
    yield "Faults 'drift' listed as drift or bias in round 12", 100 * either / usual.properties, None, None
    sixth = trends.filter(fault="scatter", age=6)
    yield "Faults 'scatter' in alarm in round 6", percent(sixth, pl.col("scatter_alarm")), None, None
    yield f"Alerts on sound series ({alerts.height})", percent(alerts, pl.col("fault").is_null()), "<=", 10


def blunder_figures(usual):
    yield from blunders_named("usual design", usual)
    yield from blunders_named("10 laboratories", replace(usual, labs=10))
    # Here a wild mean can be a tenth of the level, or another level, by chance: there is no target.
    for name, value, *_ in blunders_named("sd_pt 10 %, single results", replace(usual, cv=0.1, replicates=1)):
        yield name, value, None, None


def blunders_named(design, simulation):
    simulation = replace(simulation, factors=0.002, swaps=0.004, copies=0.004)
    found = ilc_ops.evaluate(simulation.results(), "szk")
    named = found.findings.filter(pl.col("code").str.starts_with("blunder-")).select(*CELL, "code")
    cells = simulation.truth().join(named, CELL, how="left")
    for kind in ("factor", "swap", "copy"):
        planted = cells.filter(planted=kind)
        right = percent(planted, pl.col("code").eq_missing(f"blunder-{kind}"))
        yield f"Blunders '{kind}' named, {design} ({planted.height})", right, ">=", 95
    others = cells.filter(planted="wild-mean")
    yield (
        f"  other outliers given a name ({others.height})",
        percent(others, pl.col("code").is_not_null()),
        "<",
        1,
    )
    split = found.findings.filter(code="two-groups").height
    yield "  measurands said to have two groups", 100 * split / found.assigned_values.height, None, None


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seed", type=int, default=1, help="the first seed")
    parser.add_argument("--shifts", type=int, default=2000, help="the fewest shifts of each size")
    parser.add_argument("--properties", type=int, default=USUAL.properties)
    options = parser.parse_args()
    usual = replace(USUAL, seed=options.seed, properties=options.properties)
    seeds = math.ceil(options.shifts / usual.properties)
    missed = False
    print("Percentages, but for the exponents. Counts are in brackets.")
    for figures in (alarm_figures(usual, seeds), other_fault_figures(usual), blunder_figures(usual)):
        for name, value, relation, target in figures:
            verdict = ""
            if relation:
                met = {"<": value < target, "<=": value <= target, ">=": value >= target}[relation]
                missed |= not met
                verdict = f"{relation} {target:g} {'met' if met else 'MISSED'}"
            print(f"{name:<72}{value:>9.3g}  {verdict}".rstrip(), flush=True)
    return int(missed)


if __name__ == "__main__":
    sys.exit(main())
