"""The logo that `[report]` names. It joins the settings, so that a release or an issue keeps its own."""

import base64
import re
from pathlib import Path
from typing import Any

from ilc_ops.errors import InputError
from ilc_ops.intake.reading import quoted
from ilc_ops.settings.report import PICTURE

MOST_BYTES = 500_000  # Every laboratory's report carries it.
_KINDS = {
    "png": rb"\x89PNG\r\n",
    "jpeg": rb"\xff\xd8\xff",
    "svg+xml": rb"(?s)(\xef\xbb\xbf)?\s*(<[?!].*)?<svg\b",
}


def with_logos(table: dict[str, Any], folder: Path, name: str = "") -> dict[str, Any]:
    """The document with each `report.logo`, a round's included, as a data: address."""
    own = {
        key: with_logos(value, folder, key) if isinstance(value, dict) else value
        for key, value in table.items()
    }
    if name == "report" and own.get("logo") and isinstance(own["logo"], str):
        own["logo"] = _address(folder, own["logo"])
    return own


def _address(folder: Path, name: str) -> str:
    subject = f"{folder / 'scheme.toml'}: report.logo: {quoted(name)}"
    try:
        if not (path := folder / name).is_file():
            raise InputError(f"{subject} is not a file in the scheme's folder.")
        with path.open("rb") as file:
            content = file.read(MOST_BYTES + 1)
    except OSError as error:
        raise InputError(f"{subject} cannot be read ({error.strerror}).") from None
    kind = next((kind for kind, start in _KINDS.items() if re.match(start, content)), None)
    if kind is None or len(content) > MOST_BYTES:
        raise InputError(f"{subject} is not a PNG, JPEG or SVG picture of up to {MOST_BYTES // 1000} kB.")
    return f"{PICTURE}{kind};base64,{base64.b64encode(content).decode()}"
