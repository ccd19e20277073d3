"""Users' text in the names of files."""

import hashlib
import re
from collections import Counter
from collections.abc import Collection
from urllib.parse import unquote

from ilc_ops.model.names import fold

_LONGEST_NAME = 120  # Bytes. File systems allow 255, and callers add to a name.
# Characters. A report's path has four such names, and Windows allows it 260 with the home's own.
_SHORT_NAME = 32
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def safe_name(text: str) -> str:
    """A user's text as one file name, which cannot leave its folder or act as a pattern.

    Different texts give different names. `original_name` undoes it, unless it had to be shortened.
    """
    name = re.sub(r"[^\w.-]|^[.-]|\.\Z", _escaped, text) or "%"
    if is_device(name):
        name = re.sub("^.", _escaped, name)
    if len(name.encode()) <= _LONGEST_NAME:
        return name
    start = name.encode()[: _LONGEST_NAME - 17].decode(errors="ignore")
    return f"{start}~{hashlib.sha256(name.encode()).hexdigest()[:16]}"


def is_device(name: str) -> bool:
    """Whether Windows keeps the name for itself."""
    return bool(_DEVICE.fullmatch(name))


def short_name(text: str) -> str:
    """`safe_name` for a path that holds several names."""
    return shortened(safe_name(text))


def shortened(name: str) -> str:
    return name if len(name) <= _SHORT_NAME else marked(name)


def marked(name: str) -> str:
    """The start of a safe name, and a mark of the whole that differs even where case is ignored."""
    return f"{name[: _SHORT_NAME - 11]}~{hashlib.sha256(name.encode()).hexdigest()[:10]}"


def distinct_names(texts: Collection[str]) -> dict[str, str]:
    """Short names for one folder. Those that Windows or macOS would take for one, as A and a, are marked."""
    alike = Counter(map(fold, set(texts)))
    return {text: short_name(text) if alike[fold(text)] == 1 else marked(safe_name(text)) for text in texts}


def original_name(name: str) -> str:
    """The text that `safe_name` turned into `name`."""
    return "" if name == "%" else unquote(name, errors="surrogateescape")


def _escaped(match: re.Match[str]) -> str:
    return "".join(f"%{byte:02X}" for byte in match[0].encode(errors="surrogateescape"))
