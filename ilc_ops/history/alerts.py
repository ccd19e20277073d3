"""The round's short list: every test is made, the discoveries among them are put in words and ranked."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import polars as pl
from scipy.special import bdtrc

from ilc_ops.history import cusum
from ilc_ops.history.absences import absences
from ilc_ops.history.charts import LARGEST_BIAS, Charted, Charts
from ilc_ops.history.discoveries import discovery_limit
from ilc_ops.history.panel import Panel
from ilc_ops.model.findings import figure
from ilc_ops.settings.history import Trends
from ilc_ops.stats import frames
from ilc_ops.stats.groups import Bools, Floats, ratio

SCHEMA = pl.Schema(
    {
        "scheme": pl.String(),
        "round": pl.String(),
        "rank": pl.Int32(),
        "lab": pl.String(),
        "property": pl.String(),
        "kind": pl.String(),
        "since_round": pl.String(),
        "size": pl.Float64(),
        "p_value": pl.Float64(),
        "new": pl.Boolean(),
        "message": pl.String(),
    }
)
_COLUMNS = list(SCHEMA)[3:]
_SUSTAINED = 3  # Rounds. Anything shorter is the business of the round's own signals.
_DRIFT_ROUNDS, _DRIFT_GAIN = 5, 3.0  # A line must explain this many variances more than a step does.
_MANY, _MANY_SHARE = 3, 0.2
_OFF = 2.0


@dataclass(frozen=True)
class _Tests:
    """One kind of test, with an entry for each series. `details` are the columns that `words` reads."""

    name: str
    made: Bools
    p_value: Floats
    matters: Bools
    details: dict[str, Floats | Bools]
    words: Callable[[pl.DataFrame], pl.DataFrame]


def list_alerts(charts: Charts, charted: Charted, z_mean: Floats, settings: Trends) -> pl.DataFrame:
    """The alerts of the round that `charts` have just taken in, ranked."""
    panel = charts.panel
    bias = _bias(charts, charted, settings)
    scatter, repeatability = charts["scatter"], charts["repeatability"]
    families = [
        _many_properties(charts, charted, z_mean, bias),
        bias,
        _excess(charts, "scatter", charted.scored, np.sqrt(scatter.mean("size")), settings),
        _excess(charts, "repeatability", charted.repeated, np.exp(repeatability.mean("size")), settings),
    ]
    p_values = np.concatenate([tests.p_value[tests.made] for tests in families])
    limit = discovery_limit(p_values, settings.false_discovery_rate)
    found = [*(_listed(tests, limit, panel) for tests in families), absences(panel, settings.regular_rounds)]
    nothing = SCHEMA.to_frame().select(_COLUMNS)
    return _rank(pl.concat([nothing, *(each.select(_COLUMNS) for each in found if each.height)]))


def _listed(tests: _Tests, limit: float, panel: Panel) -> pl.DataFrame:
    listed = tests.made & tests.matters & (tests.p_value <= limit)
    before = panel.memory[f"listed_{tests.name}"]
    panel.memory[f"listed_{tests.name}"] = np.where(tests.made, listed, before)
    at = np.flatnonzero(listed)
    if not len(at):
        return pl.DataFrame()
    rows = panel.series[at].with_columns(
        **{name: values[at] for name, values in tests.details.items()},
        since_round=panel.round_names.gather(tests.details["since"][at].astype(np.int64)),
        p_value=tests.p_value[at],
        new=before[at] == 0,
    )
    return tests.words(rows)


def _bias(charts: Charts, charted: Charted, settings: Trends) -> _Tests:
    high = charts["high"]["total"] >= charts["low"]["total"]

    def run(part: str) -> Floats:
        return np.where(high, charts["high"][part], charts["low"][part])

    def steep_run(part: str) -> Floats:
        return np.where(high, charts.steep("high")[part], charts.steep("low")[part])

    # Three accounts of the run, by the squares that they explain: a step where either chart began, a line.
    rounds = run("rounds")
    step, later_step = ratio(run("size") ** 2, rounds), ratio(steep_run("size") ** 2, steep_run("rounds"))
    later = (later_step > step) & (steep_run("rounds") >= 2)
    leverage = rounds * (rounds**2 - 1) / 12
    slope = ratio(run("moment") - run("size") * (rounds + 1) / 2, leverage)
    line = step + slope**2 * leverage
    noise = np.maximum(charted.variance, ratio(run("square") - line, np.maximum(rounds - 2, 0)))
    gain = line - np.where(later, later_step, step)
    drift = (rounds >= _DRIFT_ROUNDS) & (slope > 0) & (gain > _DRIFT_GAIN * noise)
    later &= ~drift

    def chosen(part: str) -> Floats:
        return np.where(later, steep_run(part), run(part))

    sign, mean = np.where(high, 1, -1), ratio(chosen("size"), chosen("rounds"))
    # An erratic laboratory runs to one side by chance more often, and is not to be called biased for that.
    erratic = np.where(charts.alarm("scatter"), np.maximum(charts["scatter"].mean("size"), 1), 1)
    return _Tests(
        "bias",
        charted.scored,
        np.minimum(1, 2 * cusum.tail(run("total") / erratic, charts.panel.memory["rounds"])),
        charts.bias_alarm() & (rounds >= _SUSTAINED) & (mean >= settings.min_bias),
        {
            "since": chosen("since"),
            "rounds": chosen("rounds"),
            "size": sign * np.where(drift, slope, mean),
            "latest": np.where(drift, mean + slope * (rounds - 1) / 2, mean),
            "drift": drift,
        },
        _bias_words,
    )


def _bias_words(rows: pl.DataFrame) -> pl.DataFrame:
    side = pl.when(pl.col("size") > 0).then(pl.lit("high")).otherwise(pl.lit("low"))
    amount = (
        pl.when(pl.col("latest") >= LARGEST_BIAS)
        .then(pl.lit(f"{LARGEST_BIAS:g} sd_pt or more"))
        .otherwise(pl.format("about {} sd_pt", figure(pl.col("latest").round(1))))
    )
    drift = pl.format(
        "is drifting {} on {} by {} sd_pt a round, and is now off by {}",
        side.replace({"high": "upward", "low": "downward"}),
        "property",
        figure(pl.col("size").abs(), 2),
        amount,
    )
    steady = pl.format("reads {} on {} by {}", side, "property", amount)
    return rows.with_columns(
        kind=pl.when("drift").then(pl.lit("drift")).otherwise(pl.lit("bias")),
        message=_sustained(pl.when("drift").then(drift).otherwise(steady)),
    )


def _sustained(trouble: pl.Expr) -> pl.Expr:
    return pl.format(
        "Laboratory {} {}. This most likely began in round {} and has lasted {} of its rounds.",
        "lab",
        trouble,
        "since_round",
        pl.col("rounds").cast(pl.Int32),
    )


def _excess(charts: Charts, name: str, made: Bools, size: Floats, settings: Trends) -> _Tests:
    template = {
        "scatter": "is erratic on {}: its scores scatter at least {} times as much as is usual",
        "repeatability": "repeats poorly on {}: its replicates differ about {} times as much as its peers'",
    }[name]
    message = _sustained(pl.format(template, "property", figure("size", 2)))
    chart = charts[name]
    return _Tests(
        name,
        made,
        cusum.tail(chart["total"], charts.panel.memory["repeated" if name == "repeatability" else "rounds"]),
        charts.alarm(name) & (chart["rounds"] >= _SUSTAINED) & (size >= settings.min_ratio),
        {"since": chart["since"], "rounds": chart["rounds"], "size": size},
        lambda rows: rows.with_columns(kind=pl.lit(name), message=message),
    )


def _many_properties(charts: Charts, charted: Charted, z_mean: Floats, bias: _Tests) -> _Tests:
    """A binomial test of each laboratory's count of properties that are off, at its peers' rate.

    The laboratory's first series stands for it.
    """
    panel, scored = charts.panel, charted.scored
    lab, _ = frames.numbered(panel.series, "lab")
    stands = np.zeros(len(scored), bool)
    stands[np.unique(lab, return_index=True)[1]] = True

    def total(values: Floats | Bools) -> Floats:
        return np.bincount(lab, values).astype(np.float64)

    biased = scored & bias.matters
    off = biased | (scored & (np.abs(z_mean) > _OFF))
    # Each property's rate among the other laboratories, kept from 0 by a prior of 1 in 20.
    others_off = panel.properties.each(panel.properties.sum(off)) - off
    others = panel.properties.each(panel.properties.sum(scored)) - scored
    count, tried = total(off), total(scored)
    usual = ratio(total((others_off + 0.25) / (others + 5) * scored), tried)
    since = np.where(biased, bias.details["since"], panel.now)
    # The list's memory is of the laboratory, whichever of its series stood for it then.
    panel.memory["listed_many"] = (total(panel.memory["listed_many"]) > 0)[lab] * stands.astype(float)
    each = {
        "size": count,
        "tried": tried,
        "high": total(off & (np.where(biased, bias.details["size"], z_mean) > 0)),
        "usual": usual * tried,
        "since": np.round(ratio(total(since * off), count)),
    }
    return _Tests(
        "many",
        stands & (tried >= _MANY)[lab],
        np.asarray(bdtrc(count - 1, tried.astype(np.int64), usual), np.float64)[lab],
        ((count >= _MANY) & (count >= np.maximum(_MANY_SHARE, 2 * usual) * tried))[lab],
        {name: values[lab] for name, values in each.items()},
        _many_words,
    )


def _many_words(rows: pl.DataFrame) -> pl.DataFrame:
    counts = (pl.col("size"), pl.col("tried"), pl.col("high"), pl.col("size") - pl.col("high"))
    return rows.with_columns(
        property=pl.lit(None, pl.String),
        kind=pl.lit("many-properties"),
        message=pl.format(
            "Laboratory {} is off on {} of its {} properties ({} high, {} low), where about {} would be "
            "usual. Look for one cause: sample handling, a shared standard, or the reporting.",
            "lab",
            *(count.cast(pl.Int32) for count in counts),
            pl.col("usual").round().cast(pl.Int32),
        ),
    )


def _rank(alerts: pl.DataFrame) -> pl.DataFrame:
    """Whole laboratories first, then the strongest evidence, then absences. Last, what the first cover."""
    many = pl.col("kind") == "many-properties"
    covered = many.any().over("lab") & pl.col("kind").is_in(["bias", "drift"])
    tier = pl.when(many).then(0).when(covered).then(3).when(pl.col("p_value").is_null()).then(2).otherwise(1)
    ordered = alerts.sort(tier, "p_value", -pl.col("size").abs(), "lab", "property", "kind")
    return ordered.with_row_index("rank", 1)
