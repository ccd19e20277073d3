"""`ilc inspect`."""

from enum import StrEnum
from functools import reduce
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from pipelines.cli.common import HELD
from pipelines.cli.evaluate import scheme_with
from pipelines.cli.output import aligned, shown

if TYPE_CHECKING:
    from ilc_ops.intake.inspection import Choice, SheetView

_WIDEST_CELL, _MOST_COLUMNS, _MOST_FINDINGS = 18, 12, 10


class Form(StrEnum):
    TABLE = "table"
    JSON = "json"


def inspect(
    file: Annotated[Path, typer.Argument(metavar="FILE", help="Results: CSV, text, a workbook or Parquet.")],
    scheme: Annotated[Path | None, typer.Option(metavar="DIR", help="Use this folder's scheme.toml.")] = None,
    changes: Annotated[
        list[str] | None,
        typer.Option("--set", metavar="KEY=VALUE", help="Try a setting, such as input.across=level."),
    ] = None,
    rows: Annotated[int, typer.Option(min=1, metavar="N", help="How many rows of results to show.")] = 10,
    form: Annotated[Form, typer.Option("--format", help="A grid to read, or JSON.")] = Form.TABLE,
) -> None:
    """Show how a file is read: each column's role, each row left out, and the settings that would work.

    It changes nothing. The exit status is 3 if some of the file would be held.
    """
    import msgspec

    from ilc_ops import intake
    from ilc_ops.settings.input import FileInput
    from ilc_ops.settings.section import assignment, merge

    settings = scheme_with(scheme, None, changes or [])
    tried = reduce(merge, map(assignment, changes or ["input={}"])).get("input", {})
    own = {key: value for key, value in tried.items() if key in FileInput.__struct_fields__}
    # A file in the scheme's inbox is read as `ilc run` reads it.
    inbox, path = (scheme or Path()).resolve() / "inbox", file.resolve()
    in_home = scheme is not None and path.is_relative_to(inbox)
    name = (path.relative_to(inbox) if in_home else file).as_posix()
    seen = intake.inspect_file(file.read_bytes(), name, settings, in_home=in_home, settings=own, rows=rows)
    if form is Form.JSON:
        print(msgspec.json.encode(seen).decode())
        raise typer.Exit(HELD if seen.held else 0)
    parts = [shown(f"{seen.file}: {seen.how}"), *map(_sheet, seen.sheets)]
    said = [shown(f"{each['severity']}: {each['message']}") for each in seen.findings]
    more = [f"and {len(said) - _MOST_FINDINGS} more"] * (len(said) > _MOST_FINDINGS)
    parts.append("\n".join(said[:_MOST_FINDINGS] + more))
    if seen.current.toml:
        parts += ["To keep the settings given, paste this into scheme.toml:", _choice(seen.current)]
    if seen.readings:
        parts += ["Readings that work. Paste the right one into scheme.toml:", *map(_choice, seen.readings)]
    print("\n\n".join(filter(None, parts)))
    raise typer.Exit(HELD if seen.held else 0)


def _sheet(sheet: "SheetView") -> str:
    from ilc_ops.intake.cells.sheet import letter

    title = "" if sheet.name is None else shown(f"Sheet '{sheet.name}': {sheet.state}")
    if sheet.state == "passed over":
        return f"{title} ({sheet.reason})"
    rows = [row for row in sheet.rows if row.role != "empty"]
    filled = sorted({at for row in rows for at, cell in enumerate(row.cells) if cell})
    places = filled[:_MOST_COLUMNS]
    lines = [
        [
            str(row.number),
            *(_cut(row.cells[at]) if at < len(row.cells) else "" for at in places),
            "" if row.role == "results" else ": ".join(filter(None, (row.role, row.reason))),
        ]
        for row in rows
    ]
    header = ["", *map(letter, places), f"… to {letter(filled[-1])}" if filled != places else ""]
    parts = [title, aligned(header, lines, [True] + [False] * (len(header) - 1)) if lines else ""]
    for table in sheet.tables:
        roles = [
            [
                column.letter,
                _cut(column.heading, 40),
                column.role or "?",
                shown(column.reason or ", ".join(f"{kind} {name}" for kind, name in column.keys.items())),
            ]
            for column in table.columns
        ]
        parts.append(aligned(["Column", "Heading", "Role", ""], roles, [False] * 4) if roles else "")
    return "\n\n".join(dict.fromkeys(filter(None, parts)))


def _cut(cell: str, most: int = _WIDEST_CELL) -> str:
    return shown(cell if len(cell) <= most else cell[: most - 1] + "…")


def _choice(choice: "Choice") -> str:
    from ilc_ops.model.names import counted

    def listed(names: list[str]) -> str:
        return ", ".join(names[:6]) + ", …" * (len(names) > 6)

    labs = f"{choice.labs} {'laboratory' if choice.labs == 1 else 'laboratories'}"
    gives = f"{counted(choice.results, 'result')} of {labs}" + f", {choice.held} sets held" * bool(
        choice.held
    )
    comment = shown(f"# {gives}. Properties: {listed(choice.properties)}. Levels: {listed(choice.levels)}.")
    return f"{comment}\n{choice.toml.rstrip()}"
