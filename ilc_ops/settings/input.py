"""Settings that say how to read submissions."""

import codecs
import re
from typing import Annotated, Literal

from msgspec import Meta

from ilc_ops.settings.section import Section

Field = Literal[
    "round",
    "property",
    "level",
    "stage",
    "lab",
    "day",
    "replicate",
    "value",
    "censored",
    "mean",
    "sd",
    "n",
    "unit",
    "expanded_uncertainty",
    "standard_uncertainty",
    "coverage_factor",
    "method",
    "instrument",
    "date",
]
SharedField = Literal[
    "round",
    "property",
    "level",
    "stage",
    "lab",
    "day",
    "n",
    "unit",
    "coverage_factor",
    "method",
    "instrument",
    "date",
]
Kind = Literal["round", "property", "level", "lab", "day", "replicate"]
PATH_KEYS = ("round", "property", "level", "stage", "lab")
Row = Annotated[int, Meta(ge=1)]


class FileInput(Section, frozen=True):
    """How to read some files. A setting that is left out is worked out from each file."""

    encoding: Annotated[
        str | None, Meta(description="The code page of text that is not Unicode, such as cp1250.")
    ] = None
    separator: Annotated[
        Literal[",", ";", "\t", "|", " "] | None,
        Meta(description="What separates the fields of a text file."),
    ] = None
    decimal: Annotated[
        Literal[".", ","] | None, Meta(description="The decimal mark. It settles numbers such as 1,286.")
    ] = None
    date_order: Annotated[
        Literal["day-first", "month-first"] | None, Meta(description="Settles dates such as 01/02/2026.")
    ] = None
    missing: Annotated[tuple[str, ...], Meta(description="More words that stand for no result.")] = ()
    skip: Annotated[bool, Meta(description="These files are not submissions: pass them over.")] = False
    path: Annotated[
        str | None, Meta(description="Keys in a file's path, such as `{round}/results_{lab}.xlsx`.")
    ] = None
    sheets: Annotated[tuple[str, ...], Meta(description="Read only the sheets with these names.")] = ()
    sheet_names: Annotated[
        Literal[Kind, "nothing"] | None, Meta(description="What the sheets' names stand for.")
    ] = None
    across: Annotated[Kind | None, Meta(description="What the headings over the results stand for.")] = None
    blocks: Annotated[
        Kind | None,
        Meta(description="What blocks with the same headings stand for. Each has its title, or a number."),
    ] = None
    header_row: Annotated[Row | None, Meta(description="The number of the row of headings.")] = None
    last_header_row: Annotated[
        Row | None, Meta(description="The headings are exactly the rows from `header_row` to this one.")
    ] = None
    first_row: Annotated[Row | None, Meta(description="The number of the first row of results.")] = None
    last_row: Annotated[Row | None, Meta(description="The number of the last row of results.")] = None
    ignore_rows: Annotated[
        tuple[Row, ...], Meta(description="The numbers of rows that are not to be read.")
    ] = ()
    fill_down: Annotated[
        bool | None, Meta(description="Whether a key that is left blank is that of the row above.")
    ] = None
    number_labs: Annotated[
        bool, Meta(description="Each row is a laboratory that has no code. They are numbered from 1.")
    ] = False
    plus_minus: Annotated[
        Literal["expanded_uncertainty", "standard_uncertainty", "sd"] | None,
        Meta(description="What follows the ± in a result such as 5.2 ± 0.3."),
    ] = None
    flags: Annotated[
        dict[str, Literal["<", ">", "=", "missing", "negative"]],
        Meta(description='What the marks beside results mean, such as U = "<". `=` changes nothing.'),
    ] = {}  # noqa: RUF012
    columns: Annotated[
        dict[Field, str],
        Meta(description="Each field's heading or column letter, or several letters, such as C:H,K."),
    ] = {}  # noqa: RUF012
    ignore: Annotated[
        tuple[str, ...], Meta(description="Headings or letters of columns that are not to be read.")
    ] = ()
    cells: Annotated[
        dict[SharedField, str], Meta(description="Cells, such as B2, that give a field for a whole sheet.")
    ] = {}  # noqa: RUF012
    defaults: Annotated[
        dict[SharedField, str | int | float], Meta(description="Fields for files that do not give them.")
    ] = {}  # noqa: RUF012

    def __post_init__(self) -> None:
        try:
            if self.encoding is not None:
                "".encode(codecs.lookup(self.encoding).name)
        except (LookupError, UnicodeError):
            raise ValueError(f"'{self.encoding}' is not an encoding; try cp1252, cp1250 or cp1251") from None
        for field, address in self.cells.items():
            if not re.fullmatch(r"[A-Za-z]{1,3}[1-9][0-9]{0,6}", address):
                raise ValueError(f"cells.{field}: '{address}' is not a cell address such as B2")
        if self.first_row and self.last_row and self.first_row > self.last_row:
            raise ValueError("first_row is after last_row")
        if self.last_header_row and not 0 <= self.last_header_row - (self.header_row or 1e9) < 10:
            raise ValueError("last_header_row needs a header_row, at most nine rows above it")
        _check_pattern(self.path or "")


class Layout(FileInput, frozen=True):
    """How to read the files that have a certain row of headings, whatever their names."""

    headings: Annotated[
        tuple[str, ...], Meta(description="The cells of that row, from column A, whatever their case.")
    ] = ()

    def __post_init__(self) -> None:
        super().__post_init__()
        if not any(heading.strip() for heading in self.headings):
            raise ValueError("a layout needs its headings")


class Input(FileInput, frozen=True):
    """How to read the laboratories' files, where they cannot speak for themselves."""

    units: Annotated[
        dict[str, str], Meta(description='Units that mean another in this scheme, such as ppm = "mg/kg".')
    ] = {}  # noqa: RUF012
    layouts: Annotated[
        dict[str, Layout],
        Meta(description="The same settings for the files that have certain headings, under any name."),
    ] = {}  # noqa: RUF012
    files: Annotated[
        dict[str, FileInput],
        Meta(description="The same settings for the files whose path matches a pattern, such as `L07*.csv`."),
    ] = {}  # noqa: RUF012

    def __post_init__(self) -> None:
        super().__post_init__()
        for pattern in self.files:
            _check_pattern(pattern)


def _check_pattern(pattern: str) -> None:
    keys = re.findall(r"\{(.*?)\}", pattern)
    if len(set(keys)) < len(keys) or not set(keys) <= set(PATH_KEYS):
        allowed = ", ".join(f"{{{key}}}" for key in PATH_KEYS)
        raise ValueError(f"the path pattern '{pattern}' may hold each of {allowed} once, and no other key")
