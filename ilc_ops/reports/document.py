"""What a report says, apart from how it is drawn. HTML and PDF are two renderings of one `Document`.

Every string is plain text, whoever wrote it, but for the SVG of `pictures`. Numbers are already formatted.
"""

import re
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

# Unicode noncharacters bracket a subscript, so that no name can be taken for markup.
SUBSCRIPT = re.compile("\ufdd0([^\ufdd0\ufdd1\0]*)\ufdd1")

Tone = Literal["", "warning", "action", "muted", "quote", "centred", "display"]
ColumnKind = Literal["name", "number", "prose", "picture"]


def symbols(own_words: str) -> str:
    """Our own wording with `s_r` set as a subscript. Never for a user's text."""
    return re.sub(r"_([A-Za-z]+)", "\ufdd0\\1\ufdd1", own_words)


@dataclass(frozen=True)
class Text:
    text: str
    tone: Tone = ""


@dataclass(frozen=True)
class Facts:
    """Labelled values: a list, or a row of headline figures when `tiles` is set."""

    pairs: Sequence[tuple[str, str | None]]
    tiles: bool = False

    @property
    def known(self) -> list[tuple[str, str]]:
        return [(label, value) for label, value in self.pairs if value]


@dataclass(frozen=True)
class Column:
    """`tones` and `links`, where given, run beside `cells`, which are SVG in a `picture` column.

    A tone is a `Tone`, `good`, `removed` or `strong`.
    """

    header: str
    cells: Sequence[str]
    kind: ColumnKind = "number"
    tones: Sequence[str] = ()
    links: Sequence[str] = ()


@dataclass(frozen=True)
class Table:
    """A `grid` has many narrow columns, under upright headers. A `dense` one has its rows close together."""

    columns: Sequence[Column]
    caption: str = ""
    note: str = ""
    style: Literal["", "grid", "dense"] = ""

    @property
    def height(self) -> int:
        return len(self.columns[0].cells)


@dataclass(frozen=True)
class Chart:
    """`kind` names a spec in `charts`. `data` is a JSON object: lists are columns, the rest parameters."""

    kind: str
    data: str
    caption: str
    half: bool = False


@dataclass(frozen=True)
class Picture:
    """Drawn by `pictures`, as wide as the page."""

    svg: str
    caption: str


@dataclass(frozen=True)
class Contents:
    """The list of the document's outermost sections."""


@dataclass(frozen=True)
class Links:
    """Labels and relative addresses of other files."""

    pairs: Sequence[tuple[str, str]]


@dataclass(frozen=True)
class Section:
    """`topic` is the property that a search finds it by.

    On screen, `remark` stands beside the title, a `folded` section starts shut, and links lead to `anchor`.
    """

    title: str
    blocks: Sequence["Block"]
    topic: str = ""
    remark: str = ""
    new_page: bool = False
    screen_only: bool = False
    folded: bool = False
    anchor: str = ""

    def walk(self) -> Iterator["Block"]:
        for block in self.blocks:
            yield block
            if isinstance(block, Section):
                yield from block.walk()


Block: TypeAlias = Text | Facts | Table | Chart | Picture | Contents | Links | Section


def present(blocks: Iterable[Block | None]) -> list[Block]:
    return [block for block in blocks if block is not None]


def section(title: str, *blocks: Block | None, new_page: bool = False) -> Section | None:
    """A section of the blocks that exist, or nothing when none does."""
    kept = present(blocks)
    return Section(title, kept, new_page=new_page) if kept else None


@dataclass(frozen=True)
class Document:
    title: str
    subtitle: str
    provider: str
    status: str
    draft: bool
    footer: str
    blocks: Sequence[Block]
    paper: str = "a4"
    logo: str | None = None  # A data: address.
    ending: str = "End of report"

    def walk(self) -> Iterator[Block]:
        return Section("", self.blocks).walk()
