"""`ilc evaluate`."""

from functools import reduce
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ilc_ops.errors import InputError, nearest
from ilc_ops.settings import protocols
from pipelines.cli.common import FAILED, HELD, say
from pipelines.cli.output import Format, FormatOption, print_frame, shown
from pipelines.cli.progress import progress_bar

if TYPE_CHECKING:
    from ilc_ops.settings.scheme import Scheme

_DEFAULT_PROTOCOL = "iso-13528"


def evaluate(
    files: Annotated[
        list[Path], typer.Argument(metavar="FILE...", help="Results: CSV, text, workbooks or Parquet.")
    ],
    protocol: Annotated[
        str | None,
        typer.Option(
            metavar="P",
            help=f"One of: {', '.join(protocols.NAMES)}. Default: the scheme's, else {_DEFAULT_PROTOCOL}.",
        ),
    ] = None,
    scheme: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Use this folder's scheme.toml and CSV files.")
    ] = None,
    changes: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Change a setting, such as assigned.method=median."),
    ] = None,
    table: Annotated[
        str | None, typer.Option(metavar="NAME", help="Print this table, such as scores, not the summary.")
    ] = None,
    form: FormatOption = Format.TABLE,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Write every table and the report here.")
    ] = None,
) -> None:
    """Evaluate files of results, with no home and nothing to set up.

    With --format csv or json and no --table, it prints the scores.
    """
    import polars as pl

    from ilc_ops import evaluation as engine
    from ilc_ops import intake
    from pipelines.cli import summary

    if table is not None and table not in engine.TABLES:
        raise typer.BadParameter(
            f"'{table}' is not a table. {nearest(table, engine.TABLES)}", param_hint="--table"
        )
    if out is not None:
        _spare_inputs(out, files, engine.TABLES)
    settings = scheme_with(scheme, protocol, changes or [])
    readings, remarks = [], []
    files = [file for file in files if len(files) == 1 or not intake.is_ignored(file.name)]
    with progress_bar() as progress:
        for done, file in enumerate(files):
            progress(f"Reading {file.name}", done / len(files))
            readings.append(intake.read_file(file.read_bytes(), file.as_posix(), settings, in_home=False))
            remarks.append(readings[-1].remarks.with_columns(source_file=pl.lit(file.as_posix())))
        results, found = intake.combine(readings, settings)
    for file, reading in zip(files, readings, strict=True):
        if reading.how:
            say(shown(f"{file}: {reading.how}"))
    evaluation, held = engine.Evaluation(results, settings, found), (found["severity"] == "error").any()
    nothing = results.is_empty() and settings.items.is_empty()
    if table is not None or form is not Format.TABLE:
        print_frame(evaluation.table(table or "scores"), form)
        found = found if table == "findings" else evaluation.findings_so_far()
    elif not nothing:
        summary.print_summary(evaluation)
        found = evaluation.findings
    summary.say_findings(found)
    if nothing:
        say("error: there are no results to evaluate.")
        raise typer.Exit(HELD if held else FAILED)
    if out is not None:
        from ilc_ops.reports import write_evaluation

        with progress_bar() as progress:
            page = write_evaluation(evaluation, out, sent=remarks, progress=progress)
        say(f"Wrote the tables, and the report {page}")
    raise typer.Exit(HELD if held else 0)


def scheme_with(folder: Path | None, protocol: str | None, changes: list[str]) -> "Scheme":
    from ilc_ops import evaluation, intake
    from ilc_ops.settings.scheme import parse_scheme
    from ilc_ops.settings.section import assignment, merge

    document = {"protocol": _DEFAULT_PROTOCOL} if folder is None else intake.read_document(folder)
    name = evaluation.NAMELESS if folder is None else folder.resolve().name
    if folder is not None and (protocol is not None or changes):
        # So that a mistake in the file is not blamed on the command line.
        parse_scheme(name, {"protocol": protocol, **document}, str(folder / "scheme.toml"))
    if protocol is not None or changes:
        try:
            document = reduce(
                merge, map(assignment, changes), document | ({"protocol": protocol} if protocol else {})
            )
            parse_scheme(name, document, "the command line")
        except InputError as error:
            raise typer.BadParameter(str(error).removeprefix("the command line: ")) from None
    scheme = intake.scheme_from(folder, name, document)
    for message in scheme.passed_over.values():
        say(shown(f"warning: {message}"))
    return scheme


def _spare_inputs(out: Path, files: list[Path], tables: tuple[str, ...]) -> None:
    """Tables are written as results.csv, decisions.csv and so on, which are also names of users' files."""
    folder, stems = out.resolve(), {*tables, "tables"}
    clashes = [file for file in files if file.resolve().parent == folder and file.stem.casefold() in stems]
    if clashes or (folder / "scheme.toml").exists():
        own = clashes[0] if clashes else "the scheme's own files"
        raise typer.BadParameter(f"it would overwrite {own}. Choose another folder.", param_hint="--out")
