"""`ilc form`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from ilc_ops.errors import InputError
from pipelines.cli.common import HomeOption, say
from pipelines.cli.output import shown

if TYPE_CHECKING:
    from ilc_ops.settings.scheme import Scheme
    from warehouse.home import Home

Measurand = tuple[str, str, str | None]


def form(
    scheme: Annotated[str, typer.Argument(metavar="SCHEME")],
    round: Annotated[str, typer.Argument(metavar="ROUND")],
    labs: Annotated[
        list[str] | None, typer.Option("--lab", metavar="L", help="Only this laboratory. May be repeated.")
    ] = None,
    levels: Annotated[
        list[str] | None, typer.Option("--level", metavar="M", help="Only this level. May be repeated.")
    ] = None,
    replicates: Annotated[
        int | None,
        typer.Option(min=1, max=1000, metavar="N", help="Results of each. Default: design.results, else 2."),
    ] = None,
    pretest: Annotated[bool, typer.Option("--pretest", help="Forms for the pre-test stage.")] = False,
    out: Annotated[
        Path | None, typer.Option(metavar="DIR", help="Where to. Default: forms/SCHEME/ROUND in the home.")
    ] = None,
    home: HomeOption = Path(),
) -> None:
    """Write a workbook for each laboratory to fill in, and print their paths.

    Laboratories and levels are those that scheme.toml declares, or else those of the latest results.
    Properties are those that it declares, and those of the latest results.
    """
    from ilc_ops import intake
    from ilc_ops.model.file_names import safe_name
    from ilc_ops.model.keys import MAIN, PRETEST
    from ilc_ops.model.names import tidy
    from ilc_ops.reports import forms
    from warehouse.home import Home

    place = Home(home)
    settings = intake.load_scheme(place.scheme_folder(scheme), scheme)
    if not all(map(tidy, (round, *(labs or ()), *(levels or ())))):
        raise typer.BadParameter("a round, laboratory or level needs a name.")

    def named(kind: str, texts: list[str] | None) -> list[str]:
        return list(dict.fromkeys(settings.names[kind].declared(text) or tidy(text) for text in texts or ()))

    [round] = named("round", [round])
    earlier_labs, earlier = _earlier(place, settings, round)
    codes = named("lab", labs) or list(settings.labs) or earlier_labs
    measurands = _measurands(settings, named("level", levels) or list(settings.levels), earlier)
    toml = place.scheme_folder(scheme) / "scheme.toml"
    if not measurands:
        raise InputError(f"{toml}: there is no property. Declare one, such as [properties.Lead].")
    if not codes:
        raise InputError(f"{toml}: there is no laboratory. Declare one, such as [labs.L01], or use --lab.")

    asked = forms.Form(round, measurands, replicates, PRETEST if pretest else MAIN)
    folder = out or place.root / "forms" / safe_name(scheme) / safe_name(round)
    stem = f"{safe_name(round)}{'_pretest' * pretest}_"
    books = {
        folder / f"{stem}{safe_name(code)}.xlsx": forms.workbook(settings, asked, code) for code in codes
    }
    for path in books:
        # A blank form may be replaced, but not one that somebody has filled in.
        if path.exists():
            there = intake.read_file(path.read_bytes(), path.name, settings, in_home=False)
            if len(there.results) or len(there.remarks) or "error" in there.findings["severity"]:
                raise InputError(f"{path} is there already, and is not a blank form. Move it, or use --out.")
    folder.mkdir(parents=True, exist_ok=True)
    for path, content in books.items():
        path.write_bytes(content)
        print(path)
    say(shown(f"Filled-in forms go anywhere under {place.inbox(scheme)}."))


def _earlier(home: "Home", scheme: "Scheme", round: str) -> tuple[list[str], list[Measurand]]:
    """The laboratories of the latest other round and of this one, and the measurands of the newer."""
    import polars as pl

    from ilc_ops.settings.rounds import natural
    from warehouse import release

    current = release.current(home)
    if current is None or scheme.name not in current.schemes:
        return [], []
    key = scheme.names["round"].key
    rounds = current.read("rounds", scheme.name).sort("position")["round"].to_list()
    chosen = [name for name in rounds if key(name) != key(round)][-1:]
    chosen += [name for name in rounds if key(name) == key(round)]
    frames = [frame for name in chosen if len(frame := current.read("results", scheme.name, name))]
    if not frames:
        return [], []
    measurands = frames[-1].select("property", "level", "unit").unique(["property", "level"]).rows()
    measurands.sort(key=lambda row: (natural(row[0]), natural(row[1])))
    return sorted(pl.concat(frames)["lab"].unique(), key=natural), measurands


def _measurands(scheme: "Scheme", levels: list[str], earlier: list[Measurand]) -> list[Measurand]:
    """A property may be declared only to give it a setting, so those already in use are asked for too."""
    known: dict[str, dict[str, str | None]] = {name: {} for name in scheme.properties}
    for name, level, unit in earlier:
        known.setdefault(scheme.names["property"].declared(name) or name, {})[level] = unit
    return [
        (name, level, scheme.settings_of(name).unit or own.get(level) or next(iter(own.values()), None))
        for name, own in known.items()
        for level in levels or own or ["1"]
    ]
