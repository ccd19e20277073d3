"""`ilc.toml`: the settings of a home as a whole. The file is optional."""

import zoneinfo
from contextlib import suppress
from pathlib import Path
from typing import Annotated, Any

import msgspec
from msgspec import Meta

from ilc_ops import InputError
from ilc_ops.settings.mail import Mail
from ilc_ops.settings.scheme import Scheme
from ilc_ops.settings.section import Section, convert, merge, read_toml
from warehouse.home import Home


class Schedule(Section, frozen=True):
    """The nightly run, which `ilc ui` starts."""

    enabled: Annotated[bool, Meta(description="Run every night.")] = True
    time: Annotated[str, Meta(description="When, as HH:MM.", pattern=r"^([01]?[0-9]|2[0-3]):[0-5][0-9]$")] = (
        "02:00"
    )
    zone: Annotated[str, Meta(description="The time zone, such as Europe/Prague.")] = "UTC"


class Sensor(Section, frozen=True):
    """A run whenever a file under schemes/ has changed, while `ilc ui` is up."""

    enabled: Annotated[bool, Meta(description="Watch the inboxes and settings.")] = False
    seconds: Annotated[
        int, Meta(description="Time between looks. A run starts once two looks agree.", ge=1)
    ] = 30


class Notify(Section, frozen=True):
    """A program that is told of each run."""

    command: Annotated[
        tuple[str, ...],
        Meta(description="The program and its arguments. It reads the summary on standard input."),
    ] = ()
    json: Annotated[bool, Meta(description="Give it the summary as JSON, not as text.")] = False
    seconds: Annotated[int, Meta(description="How long it may take.", ge=1)] = 60


class Run(Section, frozen=True):
    """How every run works."""

    cluster: Annotated[
        str | None, Meta(description="The address of a Dask scheduler whose workers share this home.")
    ] = None
    keep_releases: Annotated[
        int, Meta(description="Releases kept, the current one included. One that is open is kept too.", ge=2)
    ] = 5
    keep_logs: Annotated[
        int, Meta(description="Runs whose log the UI keeps. Its plots go back as far.", ge=1)
    ] = 100


class HomeSettings(Section, frozen=True):
    schedule: Schedule = Schedule()
    sensor: Sensor = Sensor()
    notify: Notify = Notify()
    run: Run = Run()
    mail: Mail = Mail()


def load(home: Home) -> HomeSettings:
    path = home.settings_file
    return _checked(read_toml(path) if path.exists() else {}, path)


def salvage(home: Home) -> HomeSettings:
    """The settings that are sound, and defaults for the rest: enough to start a run and tell why it fails."""
    path = home.settings_file
    sound: dict[str, Any] = {}
    with suppress(InputError):
        for section, table in read_toml(path).items():
            for key, value in table.items() if isinstance(table, dict) else ():
                with suppress(InputError):
                    _checked(more := merge(sound, {section: {key: value}}), path)
                    sound = more
    return _checked(sound, path)


def _checked(tables: dict[str, Any], path: Path) -> HomeSettings:
    settings = convert(tables, HomeSettings, str(path))
    try:
        zoneinfo.ZoneInfo(settings.schedule.zone)
    except (zoneinfo.ZoneInfoNotFoundError, ValueError, OSError):
        raise InputError(
            f"{path}: schedule.zone: '{settings.schedule.zone}' is not a time zone, such as Europe/Prague."
        ) from None
    return settings


def mail(home: Home, scheme: Scheme) -> Mail:
    """The home's `[mail]`, with the scheme's laid over it."""
    tables = merge(msgspec.to_builtins(load(home).mail), scheme.document.get("mail", {}))
    return convert(tables, Mail, str(home.schemes / scheme.name / "scheme.toml"), ("mail",))
