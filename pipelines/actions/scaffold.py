"""New schemes. Their commented settings files are written from the settings' own declarations."""

import re
import textwrap
from collections.abc import Collection, Iterator
from pathlib import Path

import msgspec
from msgspec import inspect

from ilc_ops import InputError
from ilc_ops.settings.mail import Wording
from ilc_ops.settings.protocols import Protocol
from ilc_ops.settings.scheme import parse_scheme
from ilc_ops.settings.section import Section
from pipelines.settings import HomeSettings
from warehouse import files
from warehouse.home import Home

_SCHEME = """\
# {title}
protocol = "{name}"

# Remove the # before what you need. The manual's page of settings has all the others.
# List the laboratories in labs.csv (lab, name, email, country, aliases), and the properties
# in properties.csv (property, unit, sd_pt, floor, limits), beside this file.
{method}
# [report]
# title = "Metals in drinking water"
# provider = "Example Proficiency Services"
# contact = "pt@example.org"

# [levels.A]
# description = "Tap water, spiked"

# [rounds.2026-R1]
# date = 2026-03-15
# deadline = 2026-04-30
"""
# What a coordinator must decide, by the kind of report.
_DECISIONS = {
    "proficiency": ("assigned.method", "scoring.sd"),
    "cepi": ("assigned.method", "scoring.sd"),
    "validation": ("precision.method",),
    "precision": ("determinations", "precision.combine"),
}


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
    """A short scheme.toml: the protocol, and as comments what a coordinator must decide."""
    settings = parse_scheme("new", {"protocol": protocol.name}).settings
    keys = _DECISIONS.get(protocol.report, _DECISIONS["proficiency"])
    lines = ["", *_commented(settings, only=keys)]
    if "scoring.sd" in keys:
        lines += ['## With "percent", give the share of the assigned value: scoring.percent = 7.5']
    return _SCHEME.format(title=protocol.title, name=protocol.name, method="\n".join([*lines, ""]))


def _commented(section: Section, path: str = "", only: Collection[str] = ()) -> Iterator[str]:
    """Keys are dotted, under no table's heading, so that any line or table can be added at the end."""
    if path and not only:
        yield ""
    kind = inspect.type_info(type(section))
    assert isinstance(kind, inspect.StructType)
    values = {field.encode_name: (field.type, getattr(section, field.name)) for field in kind.fields}
    for name, (declared, value) in values.items():
        if isinstance(value, Section) or (only and f"{path}.{name}".lstrip(".") not in only):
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
        if isinstance(value, Section) and not isinstance(value, Wording):
            yield from _commented(value, f"{path}.{name}".lstrip("."), only)


def _toml(value: object) -> str:
    if isinstance(value, dict):
        return "{" + ", ".join(f"{_toml(key)} = {_toml(item)}" for key, item in value.items()) + "}"
    return "" if value is None else msgspec.json.encode(value).decode()
