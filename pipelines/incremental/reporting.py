"""Reports in a home: which to write, from which tables, and where.

reports/<scheme>/<round>/ follows the current release. Its issue-<version>/ is written once.
"""

from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, partial
from itertools import chain
from pathlib import Path
from urllib.parse import quote

import polars as pl

from ilc_ops import InputError, __version__
from ilc_ops.cores import THIS_CORE, Cores, Progress, unwatched
from ilc_ops.model.findings import DIFFERS_FROM_ISSUE
from ilc_ops.model.names import natural
from ilc_ops.reports import files as report_files
from ilc_ops.reports.files import File, lab_files, round_files, workbook
from ilc_ops.reports.kinds import front
from ilc_ops.reports.render.html import to_html
from ilc_ops.reports.round import Round, Standing
from ilc_ops.settings.scheme import Scheme
from pipelines.incremental.report_paths import issue_folder, own_files, round_folder
from pipelines.incremental.workers import Workers
from warehouse import files, issuing, manifest, release, summary
from warehouse.home import Home
from warehouse.release import Release

_STAMP = ".written-from"
_LABELS = {
    report_files.REPORT: "Report",
    "report.pdf": "PDF",
    "report-a-summary.html": "Report A-Summary",
    "report-a.html": "Report A",
    "report-h.html": "Report H",
    report_files.WORKBOOK: "Workbook",
}


def refresh(home: Home, again: Mapping[str, Sequence[str]], cores: Cores = THIS_CORE) -> list[str]:
    """Bring the front page and each scheme's newest round up to date, and write the rounds in `again`.

    Returns what went wrong. The release is already published, so a report that fails costs only itself.
    """
    current = release.current(home)
    problems: list[str] = []
    if current:
        problems += chain.from_iterable(cores.map(partial(_refresh_scheme, current, again), current.schemes))
    try:
        write_front_page(home, current, problems)
    except Exception as error:
        problems.append(f"The front page was not written. {type(error).__name__}: {error}")
    return problems


def current_report(current: Release, scheme: str, round: str) -> Path | None:
    """The round's report, if it has one that shows this release's numbers."""
    path = round_folder(current.home, scheme, round) / report_files.REPORT
    return (
        path if path.exists() and _stamp_in(path.parent).startswith(_stamp(current, scheme, round)) else None
    )


def _refresh_scheme(current: Release, again: Mapping[str, Sequence[str]], scheme: str) -> list[str]:
    try:
        return list(_refresh_rounds(current.home, current, scheme, again.get(scheme, ())))
    except Exception as error:
        return [f"The reports of {scheme} were not written. {type(error).__name__}: {error}"]


def _refresh_rounds(home: Home, current: Release, scheme: str, again: Sequence[str]) -> Iterator[str]:
    rounds = current.rounds(scheme)
    for name in [name for name in rounds if name in again or name == rounds[-1]]:
        folder, stamp = round_folder(home, scheme, name), _stamp(current, scheme, name)
        written = _stamp_in(folder) == f"{stamp} whole" and (folder / report_files.REPORT).exists()
        if written and name not in again:
            continue
        round = open_round(home, current, scheme, name)
        labs = round.labs
        if len(labs) > report_files.MOST_LABS_UNASKED:
            yield f"{scheme} has {len(labs):,} laboratories: `ilc report` writes their own reports."
            labs = []
        write_round(home, current, round, chain(round_files(round, False), lab_files(round, labs, False)))
        files.write_bytes(folder / _STAMP, f"{stamp} whole".encode())


def open_round(home: Home, current: Release, scheme: str, name: str) -> Round:
    """The round as issued, while that still holds. Otherwise a draft from the current release."""
    version = current.read("issues", scheme, name).select(pl.col("version").max()).item()
    if version and DIFFERS_FROM_ISSUE not in current.read("findings", scheme, name)["code"]:
        return issued_round(home, scheme, name, version)
    return draft(home, current, scheme, name)


def draft(home: Home, current: Release, scheme: str, name: str) -> Round:
    """The round as its next issue would have it."""
    last = issuing.last(home, scheme, name)
    settings = issuing.to_issue(current.scheme(scheme), name, last)
    told = issuing.trends_as_told(current, scheme, name)

    def read(table: str) -> pl.DataFrame:
        return told[table].filter(round=name) if table in told else current.read(table, scheme, name)

    def scan(table: str) -> pl.LazyFrame:
        return told[table].lazy() if table in told else current.scan(table, scheme)

    return _round(
        home,
        settings,
        name,
        read,
        scan,
        Standing(str(current.id), differs_from=last.version if last else None),
    )


def issued_round(home: Home, scheme: str, name: str, version: int) -> Round:
    issue = issuing.load(home, scheme, name, version)
    standing = Standing(str(issue.id), issue.product_version, issue.version, issue.issued_at, issue.reason)
    read = partial(issue.read, round=name)
    round = _round(home, issue.scheme(), name, read, lambda table: issue.read(table).lazy(), standing)
    before = cache(partial(issued_round, home, scheme, name, version - 1))
    return replace(round, replaced=before) if version > 1 else round


def _round(
    home: Home,
    scheme: Scheme,
    name: str,
    read: Callable[[str], pl.DataFrame],
    scan: Callable[[str], pl.LazyFrame],
    standing: Standing,
) -> Round:
    def rows(table: str) -> pl.DataFrame:
        # A remark that names no round bears on every round.
        return scheme.in_round(scan(table).collect(), name) if table == "remarks" else read(table)

    def earlier(rounds: Sequence[str]) -> pl.DataFrame:
        return issuing.issued_scores(home, scheme.name, rounds, standing.issued_at)

    return Round(scheme, name, rows, scan, standing, earlier)


def write_round(home: Home, current: Release, round: Round, written: Iterable[File]) -> list[Path]:
    """Files made from other numbers go first, so that no folder holds two accounts of one round."""
    folder = round_folder(home, round.scheme.name, round.name)
    stamp = _stamp(current, round.scheme.name, round.name)
    if not _stamp_in(folder).startswith(stamp):
        _clear(folder)
        files.write_bytes(folder / _STAMP, stamp.encode())
    paths = []
    for name, content in written:
        paths.append(folder / name)
        files.write_bytes(paths[-1], content)
    return paths


def made(
    round: Round,
    labs: Sequence[str],
    progress: Progress,
    *,
    pdf: bool,
    shared: bool = True,
    xlsx: bool = False,
) -> Iterator[File]:
    """The files of these laboratories, and those that are `shared` by all. PDFs are made on every core."""
    progress("Writing reports", 0)
    with Workers("ilc_ops.reports.render.pdf") as workers:
        parts = [round_files(round, pdf, workers) if shared else (), lab_files(round, labs, pdf, workers)]
        tables = [workbook(round)] if xlsx else []
        for done, file in enumerate(chain(*parts, tables), 1):
            progress(file[0], min(1, done / ((len(labs) + 1) * (1 + pdf))))
            yield file


def write_issue(home: Home, scheme: str, round: str, version: int, progress: Progress = unwatched) -> Path:
    """The final reports, from the frozen tables. Their folder appears whole or not at all."""
    issued = issued_round(home, scheme, round, version)
    folder, pdf = issue_folder(home, scheme, round, version), issued.scheme.report.pdf
    if folder.exists():
        raise InputError(f"{folder} exists already. Move it away to have it written again.")
    files.sweep(folder.parent)
    with files.staged(folder) as draft:
        for name, content in made(issued, issued.labs, progress, pdf=pdf, xlsx=True):
            (draft / name).parent.mkdir(parents=True, exist_ok=True)
            (draft / name).write_bytes(content)
    _clear(folder.parent)
    return folder


def _stamp(current: Release, scheme: str, round: str) -> str:
    """Changes with anything that the round's reports show, but for the release's number."""
    rounds = current.rounds(scheme)
    so_far = pl.col("round").is_in(rounds[: rounds.index(round) + 1])
    rows = [current.read(table, scheme, round) for table in ("participation", "findings")]
    rows += [current.read("remarks", scheme), current.read("issues", scheme).filter(so_far)]
    return manifest.digest(__version__, current.digest(scheme, round), [frame.write_csv() for frame in rows])


def _stamp_in(folder: Path) -> str:
    try:
        return (folder / _STAMP).read_text(errors="replace")
    except FileNotFoundError:
        return ""


def _clear(folder: Path) -> None:
    for path in [path for pattern in (_STAMP, *report_files.PATTERNS) for path in folder.glob(pattern)]:
        files.remove(path)
    for lab in list(folder.glob("labs/*")):
        with suppress(OSError):  # Someone keeps a file of their own there.
            lab.rmdir()


def write_front_page(home: Home, current: Release | None, problems: Iterable[str] = ()) -> None:
    last = summary.last(home)
    troubles = [f"The last run failed. {last.failure}"] if last and last.failure else []
    overviews = []
    if current:
        troubles += [
            f"{name} was not run, so its last tables stand. {why}" for name, why in current.problems.items()
        ]
        taken_in = {scheme.name: scheme.files_taken_in for scheme in last.schemes} if last else {}
        overviews = [_overview(home, current, name, taken_in.get(name, [])) for name in current.schemes]
    page = front.document(
        overviews, [*troubles, *problems], current.id if current else None, last.started_at if last else None
    )
    files.write_bytes(home.reports / "index.html", to_html(page).encode(errors="replace"))


def _overview(home: Home, current: Release, scheme: str, taken_in: list[str]) -> front.Overview:
    def address(path: Path) -> str:
        return quote(path.relative_to(home.reports).as_posix())

    links = {}
    lab_links: dict[str, str] = {}
    for name in current.rounds(scheme):
        folder = round_folder(home, scheme, name)
        there = [(label, folder / file) for file, label in _LABELS.items() if (folder / file).exists()]
        if there and not _stamp_in(folder).startswith(_stamp(current, scheme, name)):
            there = [(f"{label} (out of date)", path) for label, path in there]
        issues = sorted(
            folder.glob(f"issue-*/{report_files.REPORT}"), key=lambda path: natural(path.parent.name)
        )
        there += [(path.parent.name.replace("issue-", "Issue "), path) for path in issues]
        links[name] = [(label, address(path)) for label, path in there]
    for name in current.rounds(scheme)[-1:]:
        labs = sorted(current.read("lab_stats", scheme, name)["lab"].unique(), key=natural)
        own = own_files(round_folder(home, scheme, name), labs, labs)
        lab_links = {lab: address(paths[0]) for lab, paths in own.items() if paths}
    return front.Overview(
        current.scheme(scheme), partial(current.scan, scheme=scheme), links, lab_links, taken_in
    )
