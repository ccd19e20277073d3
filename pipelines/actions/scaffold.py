"""New schemes. Their commented settings files are written from the settings' own declarations."""

import re
import textwrap
from collections.abc import Iterator
from pathlib import Path

import msgspec
from msgspec import inspect

from ilc_ops import InputError
from ilc_ops.settings.protocols import Protocol
from ilc_ops.settings.scheme import parse_scheme
from ilc_ops.settings.section import Section
from pipelines.settings import HomeSettings
from warehouse import files
from warehouse.home import Home

_DECLARATIONS = """
# Any setting of the method can differ for one property.
# [properties."Field strength"]
# unit = "µV/m"
# scale = "db20"
# aliases = ["E-field"]

# [rounds.2026-R1]
# date = 2026-03-15
# deadline = 2026-04-30

# [levels.M1]
# description = "Low-alloy steel"
# certified = true

# [labs.L07]
# country = "CZ"
# aliases = ["7"]
"""


def new_scheme(home: Home, name: str, settings: str) -> Path:
    """Make the scheme's folder, and the home around it if need be. Nothing is overwritten."""
    if not re.fullmatch(r"\w([\w .()+&,-]{0,98}[\w)])?", name):
        raise InputError(f"'{name}' cannot name a folder. Use up to 100 letters, digits, spaces and hyphens.")
    folder = home.schemes / name
    if (folder / "scheme.toml").exists():
        raise InputError(f"{folder / 'scheme.toml'} exists already, and is left as it is.")
    files.make_folder(home.inbox(name))
    files.write_bytes(folder / "scheme.toml", settings.encode())
    if not home.settings_file.exists():
        heading = "# Settings of the whole home. Those shown are the defaults."
        files.write_bytes(home.settings_file, "\n".join([heading, *_commented(HomeSettings()), ""]).encode())
    return folder


def scheme_file(protocol: Protocol) -> str:
    """A scheme.toml that names the protocol, and shows each setting in force as a comment."""
    scheme = parse_scheme("new", {"protocol": protocol.name})
    lines = [
        f"# {protocol.title}",
        f'protocol = "{protocol.name}"',
        "",
        "# The settings below are the protocol's. To change one, remove the # before it.",
        *_commented(scheme.settings),
    ]
    for name in ("input", "trends", "report"):
        lines += _commented(getattr(scheme, name), name)
    return "\n".join([*lines, _DECLARATIONS])


def _commented(section: Section, path: str = "") -> Iterator[str]:
    """Keys are dotted, under no table's heading, so that any line or table can be added at the end."""
    if path:
        yield ""
    kind = inspect.type_info(type(section))
    assert isinstance(kind, inspect.StructType)
    values = {field.encode_name: (field.type, getattr(section, field.name)) for field in kind.fields}
    for name, (declared, value) in values.items():
        if isinstance(value, Section):
            continue
        about = (
            (declared.extra_json_schema or {}).get("description")
            if isinstance(declared, inspect.Metadata)
            else ""
        )
        if isinstance(plain := getattr(declared, "type", declared), inspect.LiteralType):
            about = f"{about} One of: {', '.join(map(str, plain.values))}."
        yield from textwrap.wrap(about or "", 100, initial_indent="## ", subsequent_indent="## ")
        yield f"# {path}{'.' if path else ''}{name} = {_toml(value)}".rstrip()
    for name, (_, value) in values.items():
        if isinstance(value, Section):
            yield from _commented(value, f"{path}.{name}".lstrip("."))


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_toml(key)} = {_toml(item)}" for key, item in value.items()) + "}"
    return "" if value is None else msgspec.json.encode(value).decode()
