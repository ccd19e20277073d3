"""The coordinator's front page. It names laboratories and files, so it is for the coordinator alone."""

import datetime
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import polars as pl

import ilc_ops
from ilc_ops.model.findings import DIFFERS_FROM_ISSUE, HEADLINES, MOST_HEADLINES, REPLACED
from ilc_ops.model.names import counted
from ilc_ops.model.signals import BEYOND_UNCERTAINTY, OUTLYING, SIGNAL
from ilc_ops.reports import wording
from ilc_ops.reports.document import (
    Block,
    Chart,
    Column,
    Document,
    Facts,
    Links,
    Section,
    Table,
    Text,
    present,
    section,
)
from ilc_ops.reports.round import MAIN, PROPERTY, in_order
from ilc_ops.reports.tabulate import LAB, LEVEL, Col, charts, choose, table, when
from ilc_ops.settings.scheme import Scheme

RECENT_ROUNDS = 24
MOST_ROWS = 200  # Of a list that a query gives in full.
MOST_HEAT_LABS, LABS_A_PANEL = 250, 50
_FILE = Col("File", "source_file", "name")
# Warnings that wait for the coordinator, in whichever round. Others are shown for the newest round only.
_UNTIL_SETTLED = (
    *(DIFFERS_FROM_ISSUE, "look-alike-names", "decision-on-replaced-results"),
    *("decision-unmatched", "value-unmatched", "decisions-clash", "values-clash"),
)
_RECEIVED = Col("Received (UTC)", pl.col("received_at").dt.strftime("%Y-%m-%d %H:%M"), "name")


@dataclass(frozen=True)
class Overview:
    """One scheme. `scan` gives a table of it, and `links` each round's reports, oldest round first."""

    scheme: Scheme
    scan: Callable[[str], pl.LazyFrame]
    links: Mapping[str, Sequence[tuple[str, str]]]
    lab_links: Mapping[str, str]
    taken_in: Sequence[str]

    def rows(self, name: str, rounds: Sequence[str]) -> pl.LazyFrame:
        return self.scan(name).filter(pl.col("round").is_in(rounds))


def document(
    overviews: Iterable[Overview],
    troubles: Sequence[str],
    release: int | None,
    run_at: datetime.datetime | None,
) -> Document:
    """`troubles` are failures of the run or of a scheme, which come first."""
    # The schemes that need the coordinator come first.
    schemes = sorted(
        map(_scheme, overviews),
        key=lambda scheme: [-scheme[1][name] for name in ("held", "alerts", "missing")],
    )
    sections = [
        Section(line["scheme"], blocks, anchor=f"scheme-{at}") for at, (blocks, line) in enumerate(schemes)
    ]
    lines = [
        line | {"link": f"#{part.anchor}", "doubts": None}
        for part, (_, line) in zip(sections, schemes, strict=True)
    ]
    doubts = [doubt for _, line in schemes for doubt in line["doubts"]]
    if len(doubts) > MOST_HEADLINES:
        doubts[MOST_HEADLINES - 1 :] = [
            f"{len(doubts) - MOST_HEADLINES + 1} more assigned values are in doubt."
        ]
    needing = [
        Col(header, name, tone=when(pl.col(name) > 0, tone))
        for header, name, tone in (
            ("Held", "held", "action"),
            ("Missing", "missing", "warning"),
            ("Alerts", "alerts", "warning"),
        )
    ]
    columns = (
        Col("Scheme", "scheme", "name", link=pl.col("link")),
        Col("Protocol", "protocol", "name"),
        Col("Newest round", "round", "name", link=pl.col("report")),
        Col("Standing", "standing", "name"),
        Col("New files", "new"),
        Col("Labs", "labs"),
        *needing,
    )
    listed = table(pl.DataFrame(lines), columns) or Text("No scheme has been run yet.")
    return Document(
        title="Coordinator's front page",
        subtitle=f"Last run {run_at:%Y-%m-%d %H:%M} UTC" if run_at else "No run is recorded",
        provider="",
        status="Not for participants",
        draft=False,
        footer=f"ilc-ops {ilc_ops.__version__} · {f'release {release}' if release else 'no release'}",
        blocks=[
            *(Text(f"{wording.ACTION} {each}", "action") for each in (*troubles, *doubts)),
            listed,
            *sections,
        ],
    )


def _scheme(overview: Overview) -> tuple[list[Block], dict[str, Any]]:
    scheme, rounds = overview.scheme, list(overview.links)
    newest = rounds[-1:]
    findings = overview.scan("findings")
    held = findings.filter(pl.col("severity") == "error").collect()
    current = pl.col("round").is_in(newest) | pl.col("round").is_null()
    open_ = current | pl.col("code").is_in(_UNTIL_SETTLED)
    warnings = findings.filter(pl.col("severity") == "warning", open_).collect()
    differs = pl.col("code") == DIFFERS_FROM_ISSUE
    changed, others = (
        warnings.filter(differs),
        warnings.filter(~differs, ~pl.col("code").is_in([REPLACED, *HEADLINES])),
    )
    untested = (
        overview.rows("not_tested", newest).group_by("lab").agg(pl.col("property").unique().sort()).collect()
    )
    alerts = _with_answers(overview.rows("lab_alerts", newest).sort("rank").collect(), untested)
    labs = in_order(overview.rows("participation", newest).collect(), "lab")
    missing = labs.filter(pl.col("status") == "not reported")
    standings = _standings(overview, set(changed["round"]))
    doubted = _doubted(overview, standings)
    doubt = pl.format(
        "{}, round {}, {}, level {}: {}", "scheme", "round", "property", "level", wording.message()
    )
    line = {
        "doubts": doubted.select(doubt).to_series().to_list(),
        "scheme": scheme.name,
        "protocol": scheme.protocol.name,
        "round": "".join(newest),
        "report": next((address for name in newest for _, address in overview.links[name]), ""),
        "standing": "".join(standings[name] for name in newest),
        "new": len(overview.taken_in),
        "labs": labs.filter(pl.col("results") > 0).height,
        "held": held.height,
        "missing": missing.height,
        "alerts": alerts.height,
    }
    names = {code: lab.name for code, lab in scheme.labs.items() if lab.name}
    name = Col("Name", choose("lab", names), "name")
    lab = Col("Lab", "lab", "name", link=choose("lab", overview.lab_links))
    place = (
        Col("Round", "round", "name"),
        Col("Property", "property", "name"),
        LEVEL,
        LAB,
        _FILE,
        Col("Row", "source_row"),
    )
    cause = Col("What is wrong", wording.message(), "prose")
    alert = (Col("", when(pl.col("new"), "new"), "name"), lab, name, Col("Alert", wording.message(), "prose"))
    remarks = overview.rows("remarks", newest).drop_nulls("source_file").collect()
    said = Col("Remark (private to the laboratory and you)", "remark", "prose")
    absent = [f"{code} ({names[code]})" if code in names else code for code in missing["lab"]]
    late = labs.filter(pl.col("status") == "late")["lab"]
    wholly = set(labs.filter(pl.col("status") == "not tested")["lab"])
    declined = [
        code if code in wholly else f"{code} ({', '.join(properties)})"
        for code, properties in in_order(untested, "lab").iter_rows()
    ]
    absences = Facts(
        [("Not reported", ", ".join(absent)), ("Not tested", ", ".join(declined)), ("Late", ", ".join(late))]
    )
    blocks = [
        Text(
            " · ".join(
                filter(
                    None, (scheme.report.title, scheme.protocol.title, *(f"newest round {n}" for n in newest))
                )
            ),
            "muted",
        ),
        *(Links(overview.links[each]) for each in newest),
        _listed("Assigned values in doubt", doubted, (*place, cause), "findings"),
        _listed("Held", held, (*place, cause), "findings"),
        _listed("Changed since it was issued", changed, (place[0], cause), "findings"),
        _replacements(overview, standings, set(changed["round"])),
        section("Missing or late", absences if absences.known else None),
        _listed("Alerts", alerts, alert, "lab_alerts"),
        _listed("Remarks on forms", in_order(remarks, "lab"), (lab, name, said, _FILE), "remarks"),
        _arrivals(overview),
        _folded(_listed("Warnings", others, (*place, cause), "findings"), f"{others.height:,}"),
        section("Laboratories by round", *_heat_maps(overview, rounds[-RECENT_ROUNDS:])),
        _folded(section("Precision against level", *_precision(overview, rounds[-RECENT_ROUNDS:]))),
        _folded(
            section(
                "Laboratories' reports",
                Links(list(overview.lab_links.items())) if overview.lab_links else None,
            )
        ),
        _folded(_rounds(overview, standings), counted(len(rounds), "round")),
    ]
    return present(blocks), line


def _doubted(overview: Overview, standings: Mapping[str, str]) -> pl.DataFrame:
    """Of the newest round, and of drafts in which nobody can be assessed. The newest come first."""
    rounds = list(standings)
    drafts = [name for name, standing in standings.items() if standing == "draft"]
    waiting = overview.rows("assigned_values", drafts).filter(breakdown="withhold").collect()["round"]
    rows = overview.rows("findings", [*rounds[-1:], *waiting.unique()]).filter(
        pl.col("code").is_in(HEADLINES)
    )
    return rows.sort(pl.col("round").cast(pl.Enum(rounds)), descending=True, maintain_order=True).collect()


def _with_answers(alerts: pl.DataFrame, untested: pl.DataFrame) -> pl.DataFrame:
    """An absence that the laboratory has explained needs no reminder."""
    answers = {lab: f' It answered "not tested" for {", ".join(names)}.' for lab, names in untested.rows()}
    answer = when(pl.col("kind").str.starts_with("missing"), "") + choose("lab", answers)
    return alerts.with_columns(pl.col("message") + answer.fill_null(""))


def _replacements(overview: Overview, standings: Mapping[str, str], changed: set[str]) -> Section | None:
    """Those of the last run, and of rounds that are still to be issued or amended. The newest come first."""
    unsettled = [name for name, standing in standings.items() if standing == "draft" or name in changed]
    new = pl.col("source_file").is_in(list(overview.taken_in))
    position = pl.col("round").cast(pl.Enum(list(standings)), strict=False)
    rows = (
        overview.scan("findings")
        .filter(pl.col("code") == REPLACED, new | pl.col("round").is_in(unsettled))
        .sort(new, position, "severity", descending=True, maintain_order=True)
        .collect()
    )
    what = Col("What happened", "message", "prose", when(pl.col("severity") == "warning", "warning"))
    columns = (Col("", when(new, "new"), "name"), Col("Round", "round", "name"), LAB, what)
    return _listed("Replaced", rows, columns, "findings")


def _folded(part: Section | None, remark: str = "") -> Section | None:
    return part and Section(part.title, part.blocks, remark=remark, folded=True)


def _listed(title: str, rows: pl.DataFrame, columns: Sequence[Col], source: str) -> Section | None:
    more = (
        f"And {rows.height - MOST_ROWS:,} more: see the table {source} with ilc query."
        if rows.height > MOST_ROWS
        else ""
    )
    return section(title, table(rows.head(MOST_ROWS), columns), Text(more, "muted") if more else None)


def _arrivals(overview: Overview) -> Section | None:
    files = overview.scan("submissions").sort("received_at", "source_file", descending=True).collect()
    # A name comes again with each edit: only its latest content is new.
    new = pl.col("source_file").is_in(list(overview.taken_in)) & pl.col("source_file").is_first_distinct()
    arrived = files.filter(new)
    tone = when(pl.col("status") == "held", "action")
    columns = (
        *(_FILE, _RECEIVED, Col("Rounds", "rounds", "name"), Col("Results", "results")),
        Col("Status", wording.marked(pl.col("status"), tone), "name", tone),
        Col("How it was read", "how", "prose"),
    )
    if arrived.is_empty():
        return _folded(section("Latest files", table(files.head(10), columns)), "nothing new in the last run")
    listed = _listed("Arrived in the last run", arrived, columns, "submissions")
    return listed if arrived.height <= 10 else _folded(listed, counted(arrived.height, "file"))


def _standings(overview: Overview, changed: set[str]) -> dict[str, str]:
    versions = dict(overview.scan("issues").group_by("round").agg(pl.col("version").max()).collect().rows())
    return {
        name: f"issue {versions[name]}{', since changed' if name in changed else ''}"
        if name in versions
        else "draft"
        for name in overview.links
    }


def _rounds(overview: Overview, standings: Mapping[str, str]) -> Section | None:
    dates = dict(overview.scan("rounds").select("round", "date").collect().rows())
    names = list(overview.links)[::-1]
    columns = [
        Column("Round", names, "name"),
        Column("Date", [str(dates.get(name) or "") for name in names], "name"),
        Column("Standing", [standings[name] for name in names], "name"),
    ]
    for at in range(max(map(len, overview.links.values()), default=0)):
        pairs = [own[at] if at < len(own := overview.links[name]) else ("", "") for name in names]
        columns.append(
            Column(
                "" if at else "Reports", [label for label, _ in pairs], "name", links=[to for _, to in pairs]
            )
        )
    note = "ilc report SCHEME ROUND writes a round's reports, or brings them up to date."
    return section("Rounds", Table(columns, note=note) if names else None)


def _heat_maps(overview: Overview, rounds: list[str]) -> list[Chart]:
    signalled = wording.signal_tone(SIGNAL).is_not_null() | OUTLYING | BEYOND_UNCERTAINTY
    counts = (
        overview.rows("scores", rounds)
        .filter(MAIN, pl.col("signal").is_not_null())
        .group_by("lab", "round")
        .agg(scores=pl.len(), signals=signalled.sum())
        .collect()
    )
    worst = (
        counts.group_by("lab")
        .agg(pl.col("signals").sum())
        .sort("signals", "lab", descending=True)
        .head(MOST_HEAT_LABS)
    )
    rows = in_order(counts.join(worst, on="lab", how="semi"), "lab", "round")
    labs = pl.col("lab").n_unique()
    rows = rows.with_columns(panel=(pl.col("lab").rle_id() * (labs / LABS_A_PANEL).ceil() / labs).floor())
    columns = {name: pl.col(name) for name in ("lab", "round", "scores", "signals")}
    columns["position"] = pl.col("round").cast(pl.Enum(rounds)).to_physical()
    columns["percent"] = (100 * pl.col("signals") / pl.col("scores")).round(1)
    caption = "A number counts results with a signal, outlying, or failing ζ or Eₙ; the shade is their share."
    if counts["lab"].n_unique() > MOST_HEAT_LABS:
        caption += f" Only the {MOST_HEAT_LABS} laboratories with the most signals are shown."
    return list(charts("heat", rows, ("panel",), columns, {}, caption).values())


def _precision(overview: Overview, rounds: list[str]) -> list[Section]:
    """Each property's standard deviations in recent rounds, with the best fit over all rounds."""
    measures = list(wording.MEASURES)
    estimates = overview.rows("precision_estimates", rounds).rename({f"sd_{name}": name for name in measures})
    index = ["round", "property", "level", "mean", "scale", "unit"]
    points = estimates.unpivot(measures, index=index, variable_name="measure", value_name="sd")
    best = pl.col("round").is_null() & pl.col("best") & (pl.col("verdict") != "rejected")
    fits = (
        overview.scan("level_fits")
        .filter(best)
        .select("property", "measure", "model", "a", "b", "scale", "unit")
    )
    rows = (
        points.filter(pl.col("mean") > 0, pl.col("sd") > 0)
        .join(fits, on=("property", "measure", "scale", "unit"), how="left", nulls_equal=True)
        .sort(pl.col("measure").cast(pl.Enum(measures)), "mean", "round", "level")
        .collect()
    )
    # One axis holds one unit: that of the property's latest round.
    rows = rows.with_columns(units=wording.unit_on_scale())
    latest = pl.col("units").sort_by(pl.col("round").cast(pl.Enum(rounds))).last().over("property")
    rows = rows.filter(pl.col("units").eq_missing(latest))
    rows = in_order(rows.filter(pl.col("mean").n_unique().over("property") > 1), "property")
    a, b, m = pl.col("a"), pl.col("b"), pl.col("mean")
    curves = {
        "proportional": b * m,
        "linear": a + b * m,
        "variance": (a**2 + (b * m) ** 2).sqrt(),
        "log": 10**a * m**b,
    }
    fitted = pl.coalesce(pl.when(pl.col("model") == model).then(curve) for model, curve in curves.items())
    columns = {
        "level": pl.format("{}, {}", "round", "level"),
        "series": pl.col("measure"),
        "mean": m.round_sig_figs(6),
        "found": pl.col("sd").round_sig_figs(3),
        "fitted": fitted.round_sig_figs(4),
    }
    titles = {"level_title": wording.axis_title("Mean"), "title": wording.axis_title("Standard deviation")}
    caption = (
        "A point for each level of each recent round. Lines: the best fit over all rounds, unless rejected."
    )
    drawn = charts("levels", rows, PROPERTY, columns, titles, caption)
    return [Section(name, [chart], topic=name, folded=len(drawn) > 3) for (name,), chart in drawn.items()]
