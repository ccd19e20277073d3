"""Users' text in the names of files."""

import hashlib
import re
from urllib.parse import unquote

_LONGEST_NAME = 120  # Bytes. File systems allow 255, and callers add to a name.
_DEVICE = re.compile(r"(con|prn|aux|nul|com\d|lpt\d)(\..*)?", re.IGNORECASE)


def safe_name(text: str) -> str:
    """A user's text as one file name, which cannot leave its folder or act as a pattern.

    Different texts give different names. `original_name` undoes it, unless it had to be shortened.
    """
    name = re.sub(r"[^\w.-]|^[.-]|\.\Z", _escaped, text) or "%"
    if _DEVICE.fullmatch(name):
        name = re.sub("^.", _escaped, name)
    if len(name.encode()) <= _LONGEST_NAME:
        return name
    start = name.encode()[: _LONGEST_NAME - 17].decode(errors="ignore")
    return f"{start}~{hashlib.sha256(name.encode()).hexdigest()[:16]}"


def original_name(name: str) -> str:
    """The text that `safe_name` turned into `name`."""
    return "" if name == "%" else unquote(name, errors="surrogateescape")


def _escaped(match: re.Match[str]) -> str:
    return "".join(f"%{byte:02X}" for byte in match[0].encode(errors="surrogateescape"))
