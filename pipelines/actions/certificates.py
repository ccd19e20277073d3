"""Certificates, and each laboratory's record as a workbook."""

import datetime
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path

import polars as pl

from ilc_ops import InputError, intake
from ilc_ops.cores import Progress, unwatched
from ilc_ops.errors import nearest
from ilc_ops.model.file_names import distinct_names
from ilc_ops.model.names import natural
from ilc_ops.reports.kinds import certificate
from ilc_ops.reports.render.pdf import pdf_files
from ilc_ops.reports.render.workbook import to_workbook
from ilc_ops.reports.round import Round
from ilc_ops.settings.scheme import Scheme
from pipelines.actions.addressees import chosen, passed_on
from pipelines.incremental.reporting import issued_round
from warehouse import files, issuing
from warehouse.home import Home


@dataclass
class Written:
    paths: list[Path] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)


def write_certificates(
    home: Home,
    scheme: str,
    round: str | None = None,
    start: str | None = None,
    end: str | None = None,
    performance: bool = False,
    labs: Sequence[str] = (),
    progress: Progress = unwatched,
) -> Written:
    """For one round, or those dated from `start` to `end`: days or years, both included and both optional."""
    first, last = _day(start, "01-01") or datetime.date.min, _day(end, "12-31") or datetime.date.max
    loaded, done = intake.load_scheme(home.scheme_folder(scheme), scheme), Written()
    if performance and not loaded.protocol.gives_scores:
        raise InputError(f"{scheme} studies a method and scores no laboratory, so it has no performance.")
    versions = issuing.versions(home, scheme)
    rounds = {
        name: issued_round(home, scheme, name, versions[name][-1]) for name in sorted(versions, key=natural)
    }
    if not rounds:
        raise InputError(
            f"{scheme} has no issued round, and a certificate states nothing else. Use `ilc issue`."
        )
    frames = [_own_cells(each, loaded, bool(labs), done.notes) for each in rounds.values()]
    cells = pl.concat(frames, how="diagonal_relaxed").sort("date", maintain_order=True)
    key = loaded.names["round"].key
    if round is None:
        names = (
            cells.filter(pl.col("date").is_between(first, last))["round"]
            .unique(maintain_order=True)
            .to_list()
        )
        if not names:
            dates = cells["date"]
            raise InputError(
                f"{scheme} has no issued round in that period, only from {dates[0]} to {dates[-1]}."
            )
        label, words = _period(start, end, names)
    elif names := [name for name in rounds if key(name) == key(round)]:
        label, words = names[0], f"in round {names[0]}"
    else:
        raise InputError(f"{scheme} has no issued round '{round}'. {nearest(round, rounds)}")
    period = certificate.Period(words, [rounds[name] for name in names])
    within = pl.col("round").is_in(names)
    folder = files.folder_for(files.folder_for(home.root / "certificates", scheme), label)
    codes = distinct_names(cells["lab"].unique().to_list())
    wanted = chosen(loaded, labs, sorted(cells.filter(within)["lab"].unique(), key=natural))
    for written, lab in enumerate(wanted):
        progress(f"The certificate of {lab}", written / len(wanted))
        own, code = cells.filter(pl.col("lab") == lab), codes[lab]
        document = certificate.document(loaded, lab, own.filter(within), period, performance)
        made = dict(pdf_files(f"certificate-{code}", document))
        made[f"record-{code}.xlsx"] = to_workbook(certificate.record(loaded, lab, own))
        for name, content in made.items():
            done.paths.append(folder / code / name)
            files.write_bytes(done.paths[-1], content)
    return done


def _own_cells(round: Round, scheme: Scheme, vouched: bool, notes: list[str]) -> pl.DataFrame:
    """Without the laboratories whose code has since gone to another."""
    doubts = (
        {} if vouched else {lab: why for lab in round.labs if (why := passed_on(round.scheme, scheme, lab))}
    )
    notes += [f"Round {round.name} is left out for {lab}: {why}" for lab, why in doubts.items()]
    codes = [scheme.names["lab"].declared(lab) or lab for lab in doubts]
    return certificate.issued_cells(round, scheme).filter(~pl.col("lab").is_in(codes))


def _day(text: str | None, of_year: str) -> datetime.date | None:
    try:
        whole = f"{text}-{of_year}" if re.fullmatch(r"\d{4}", text or "") else text
        return datetime.date.fromisoformat(whole) if whole else None
    except ValueError:
        raise InputError(f"'{text}' is neither a day, such as 2026-12-20, nor a year.") from None


def _period(start: str | None, end: str | None, rounds: list[str]) -> tuple[str, str]:
    """The folder's name, and the certificate's words."""
    if start and start == end:
        return start, f"{'on' if '-' in start else 'in'} {start}"
    if start and end:
        return f"{start}_to_{end}", f"from {start} to {end}"
    words = f"from round {rounds[0]} to round {rounds[-1]}" if rounds[1:] else f"in round {rounds[0]}"
    return f"{start or 'first'}_to_{end or 'last'}", words
