"""A document as one HTML file that needs no other file and no network."""

import base64
import os
import re
import tempfile
import zlib
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from functools import cache, lru_cache
from importlib.metadata import version
from itertools import repeat
from pathlib import Path

import jinja2
from markupsafe import Markup, escape

from ilc_ops.reports.document import SUBSCRIPT, Block, Chart, Column, Document, Section, Table
from ilc_ops.reports.render import TEMPLATES
from ilc_ops.reports.specs import VEGA_LITE, spec

# A page with more properties than this starts with them folded, and builds each when it is opened.
MOST_OPEN = 12
MOST_LISTED = 40
# Characters. A longer folded section is compressed, so that its page opens quickly.
LONGEST_UNPACKED = 6_000
LONGEST_UNBROKEN = 20
_CONTROLS = re.compile("[\x01-\x08\x0b-\x1f\x7f]")


def to_html(document: Document) -> str:
    blocks = list(document.walk())
    kinds = sorted({block.kind for block in blocks if isinstance(block, Chart)})
    topics = {block.topic for block in blocks if isinstance(block, Section) and block.topic}
    listed = {name for block in blocks if _by_property(block) for name in block.columns[0].cells}  # type: ignore[union-attr]
    chapters = [
        replace(block, anchor=block.anchor or f"part-{at}") if isinstance(block, Section) else block
        for at, block in enumerate(document.blocks)
    ]
    # The search box finds the properties of a long report.
    contents = [
        block
        for block in chapters
        if isinstance(block, Section) and not (block.topic and len(topics) > MOST_LISTED)
    ]
    return (
        _templates()
        .get_template("page.html")
        .render(
            document=replace(document, blocks=chapters),
            contents=contents,
            specs={kind: spec(kind) for kind in kinds},
            runtime=Markup(runtime()) if kinds else "",
            folded=len(topics) > MOST_OPEN,
            longest_unpacked=LONGEST_UNPACKED,
            searchable=len({*topics, *listed}) > 1,
        )
    )


def fragment(blocks: Sequence[Block], depth: int = 2) -> Markup:
    """Blocks for a page of another's making, which brings page.css, page.js and the specs of the charts."""
    macros = _templates().get_template("blocks.html").make_module({"folded": False})
    return Markup(macros.show(blocks, depth))  # type: ignore[attr-defined]


def _by_property(block: object) -> bool:
    return isinstance(block, Table) and block.columns[0].header == "Property"


def _text(text: str) -> Markup:
    return Markup(SUBSCRIPT.sub(r"<sub>\1</sub>", _CONTROLS.sub(" ", str(escape(text)))))


def _cells(column: Column) -> Iterator[str]:
    if column.kind == "picture":
        return map('<td class="picture">'.__add__, column.cells)
    # Escaped a column at a time: a large round has a million cells.
    texts: Sequence[str] = str(_text("\0".join(column.cells))).split("\0")
    if len(texts) != len(column.cells):
        texts = [str(_text(cell.replace("\0", " "))) for cell in column.cells]
    if any(column.links):
        texts = [
            f'<a href="{escape(link)}">{text}</a>' if link else text
            for text, link in zip(texts, column.links, strict=True)
        ]
    kind: str = "" if column.kind == "number" else column.kind
    if column.kind == "name" and max(map(len, column.cells)) <= LONGEST_UNBROKEN:
        kind += " short"
    tags = {tone: f'<td class="{kind} {tone}">' if kind or tone else "<td>" for tone in {"", *column.tones}}
    return map(str.__add__, map(tags.__getitem__, column.tones or repeat("")), texts)


def _rows(table: Table) -> Markup:
    return Markup("<tr>" + "\n<tr>".join(map("".join, zip(*map(_cells, table.columns), strict=True))))


def _quoted(json: str) -> Markup:
    """For an attribute in single quotes, which spares JSON's many double ones."""
    return Markup(json.replace("&", "&amp;").replace("'", "&#39;").replace("<", "&lt;"))


def _packed(html: str) -> Markup:
    return Markup(base64.b64encode(zlib.compress(html.encode(errors="replace"), 3)).decode())


@cache
def _templates() -> jinja2.Environment:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters |= {
        "text": lru_cache(4096)(_text),
        "rows": _rows,
        "packed": _packed,
        "quoted": _quoted,
        "kind": lambda x: type(x).__name__,
    }
    environment.tests["by_property"] = _by_property
    return environment


@cache
def runtime() -> str:
    """Vega for the browser. Bundling it takes seconds, so it is kept in the user's cache folder."""
    kept = None
    with suppress(OSError, RuntimeError):  # No cache folder, or nothing in it yet.
        folder = Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "ilc-ops"
        kept = folder / f"vega-lite-{VEGA_LITE}-{version('vl-convert-python')}.js"
        return kept.read_text(encoding="utf-8")
    import vl_convert

    bundle = vl_convert.javascript_bundle(vl_version=VEGA_LITE)  # type: ignore[call-arg,unused-ignore]
    if kept:
        with suppress(OSError):
            kept.parent.mkdir(parents=True, exist_ok=True)
            with tempfile.NamedTemporaryFile(dir=kept.parent, delete=False) as file:
                file.write(bundle.encode())
                file.flush()
                os.fsync(file.fileno())
            Path(file.name).replace(kept)
    return bundle
