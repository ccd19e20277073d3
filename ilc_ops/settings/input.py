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
    header_row: Annotated[Row | None, Meta(description="The number of the row of headings.")] = None
    first_row: Annotated[Row | None, Meta(description="The number of the first row of results.")] = None
    last_row: Annotated[Row | None, Meta(description="The number of the last row of results.")] = None
    columns: Annotated[
        dict[Field, str],
        Meta(description="Each field's heading or column letter. `value` may be a range, such as C:H."),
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
        _check_pattern(self.path or "")


class Input(FileInput, frozen=True):
    """How to read the laboratories' files, where they cannot speak for themselves."""

    units: Annotated[
        dict[str, str], Meta(description='Units that mean another in this scheme, such as ppm = "mg/kg".')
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
