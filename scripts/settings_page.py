"""Writes the manual's page of settings from their declarations and the presets.

Run: .venv/bin/python scripts/settings_page.py > docs/settings.md
"""

import json
from collections.abc import Iterator

import msgspec
from msgspec import inspect

from ilc_ops.settings import protocols
from ilc_ops.settings.declarations import Lab, Level, Round
from ilc_ops.settings.history import Trends
from ilc_ops.settings.issue import Issuing
from ilc_ops.settings.mail import Mail, Wording
from ilc_ops.settings.method import Settings
from ilc_ops.settings.report import Report
from ilc_ops.settings.section import Section

INTRODUCTION = """\
# Settings

A scheme's `scheme.toml` needs only `protocol`. An unknown key or value is an error that offers the nearest
spelling, and a combination that makes no sense is refused with the reason. `ilc evaluate` takes the same keys
as `--set KEY=VALUE`, and `ilc_ops.evaluate` as `settings`. [Input](input.md) has the table `[input]`, and
[Operations](operations.md) the settings of a home. `scripts/settings_page.py` writes this page.

```toml
protocol = "szk"
zone = "Europe/Prague"  # In which a deadline's day ends. By default, the machine's.

[assigned]
method = "q-hampel"

[properties."Field strength"]  # A property may override any setting down to [design].
unit = "µV/m"
aliases = ["E-field"]
scale = "db20"
scoring.sd = "reproducibility"

[rounds.2026-R1]
deadline = 2026-04-30
```

## Settings belong to rounds

A change at the top of the file applies to every round, and rescores the earlier ones. To leave them alone,
make it for a round:

```toml
[rounds.R3]  # This round alone.
report.introduction = "Two dried soils were sent to each participant."
levels.A.description = "Garden soil"

[rounds.R3.onward]  # This round and every later one.
properties.Lead.scoring.sd = "percent"
properties.Lead.scoring.percent = 8
```

Both take any setting from the top level down to `[design]`, and `properties`, `levels`, `report` and `issue`.
A round is computed as if those keys had been edited in the file: first each `onward` that has begun, in the
order of the table `rounds`, then the round's own. So a property's setting still wins over a general one.
Aliases hold for the whole scheme.
"""


def fields(section: type[Section]) -> tuple[inspect.Field, ...]:
    kind = inspect.type_info(section)
    assert isinstance(kind, inspect.StructType)
    return kind.fields


def choices(kind: inspect.Type) -> str:
    if isinstance(kind, inspect.VarTupleType):
        return choices(kind.item_type)
    return (
        f" {', '.join(f'`{value}`' for value in kind.values)}."
        if isinstance(kind, inspect.LiteralType)
        else ""
    )


def default(path: tuple[str, ...], usual: object) -> str:
    """The default, and the presets that differ from it."""
    others: dict[str, list[str]] = {}
    for name in protocols.NAMES:
        value = protocols.protocol(name).settings
        for key in path:
            value = value.get(key, {})
        if value != {}:
            others.setdefault(json.dumps(value), []).append(name)
    shown = "none" if usual in (None, ()) else f"`{json.dumps(usual)}`"
    return "; ".join([shown, *(f"`{value}` in {', '.join(names)}" for value, names in others.items())])


def table(title: str, section: type[Section], path: tuple[str, ...]) -> Iterator[str]:
    yield f"## {title}\n\n{section.__doc__}\n\n| Key | Meaning | Default |\n| --- | --- | --- |"
    for field in fields(section):
        if isinstance(field.type, inspect.Metadata) and field.type.extra_json_schema:
            meaning = (field.type.extra_json_schema["description"] + choices(field.type.type)).replace(
                "|", "\\|"
            )
            yield f"| `{field.name}` | {meaning} | {default((*path, field.name), field.default)} |"
    yield ""


def page() -> str:
    lines = [INTRODUCTION, *table("Top level", Settings, ())]
    for field in msgspec.structs.fields(Settings):
        if isinstance(field.default, Section):
            lines += table(f"`[{field.name}]`", type(field.default), (field.name,))
    rest = {
        "trends": Trends,
        "report": Report,
        "issue": Issuing,
        "rounds.NAME": Round,
        "levels.NAME": Level,
        "labs.CODE": Lab,
        "mail": Mail,
        "mail.KIND": Wording,
    }
    for name, section in rest.items():
        lines += table(f"`[{name}]`", section, (name,))
    return "\n".join(lines)


if __name__ == "__main__":
    print(page(), end="")
