"""The forms of a round: who gets one, and what it asks for."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import polars as pl

from ilc_ops import InputError, intake
from ilc_ops.model.file_names import short_name
from ilc_ops.model.findings import without_added
from ilc_ops.model.keys import MAIN, PRETEST
from ilc_ops.model.names import natural, tidy
from ilc_ops.reports import forms
from ilc_ops.settings.scheme import Scheme
from pipelines import settings
from pipelines.actions.addressees import file_name
from warehouse import release
from warehouse.files import folder_for
from warehouse.home import Home

Measurand = tuple[str, str, str | None]


@dataclass(frozen=True)
class Forms:
    """`scheme` has the settings of the form's round."""

    scheme: Scheme
    form: forms.Form
    labs: list[str]
    folder: Path

    def path(self, lab: str) -> Path:
        stage = "_pretest" * (self.form.stage == PRETEST)
        return self.folder / f"{short_name(self.form.round)}{stage}_{file_name(self.scheme, lab)}.xlsx"

    def workbook(self, lab: str) -> bytes:
        return forms.workbook(self.scheme, self.form, lab)

    def written(self, lab: str) -> bytes | None:
        """The blank form that lies at a laboratory's path. Anything else there is an error."""
        path = self.path(lab)
        if not path.exists():
            return None
        there = intake.read_file(content := path.read_bytes(), path.name, self.scheme, in_home=False)
        if (
            any(map(len, (there.results, there.not_tested, there.remarks)))
            or "error" in there.findings["severity"]
        ):
            raise InputError(f"{path} is there already, and is not a blank form. Move it away.")
        return content


def write_forms(
    home: Home,
    scheme: str,
    round: str,
    labs: Sequence[str] = (),
    levels: Sequence[str] = (),
    replicates: int | None = None,
    pretest: bool = False,
    out: Path | None = None,
) -> list[Path]:
    """A workbook for each laboratory. A blank form may be replaced, but not one that has been filled in."""
    loaded = intake.load_scheme(home.scheme_folder(scheme), scheme)
    planned = plan(home, loaded, round, labs, levels, replicates, pretest, out)
    for lab in planned.labs:
        planned.written(lab)
    planned.folder.mkdir(parents=True, exist_ok=True)
    for lab in planned.labs:
        planned.path(lab).write_bytes(planned.workbook(lab))
    return [planned.path(lab) for lab in planned.labs]


def plan(
    home: Home,
    scheme: Scheme,
    round: str,
    labs: Sequence[str] = (),
    levels: Sequence[str] = (),
    replicates: int | None = None,
    pretest: bool = False,
    out: Path | None = None,
) -> Forms:
    """What is declared, and otherwise what the latest results have."""
    if not all(map(tidy, (round, *labs, *levels))):
        raise InputError("A round, laboratory or level needs a name.")

    def named(kind: str, texts: Sequence[str]) -> list[str]:
        return list(dict.fromkeys(scheme.names[kind].declared(text) or tidy(text) for text in texts))

    [round] = named("round", [round])
    passed_over, scheme = scheme.passed_over, in_round(home, scheme, round)
    earlier_labs, earlier = _earlier(home, scheme, round)
    codes = named("lab", labs) or list(scheme.labs) or earlier_labs
    measurands = _measurands(scheme, named("level", levels) or list(scheme.levels), earlier)
    folder = home.scheme_folder(scheme.name)
    unread = "".join(f" {warning}" for warning in passed_over.values())
    if not measurands:
        raise InputError(
            f"{folder}: there is no property. List them in properties.csv or scheme.toml.{unread}"
        )
    if not codes:
        raise InputError(
            f"{folder}: there is no laboratory. List them in labs.csv or scheme.toml, or use --lab.{unread}"
        )
    return_to = scheme.report.return_to or scheme.report.contact or settings.mail(home, scheme).sender
    form = forms.Form(round, measurands, replicates, PRETEST if pretest else MAIN, return_to)
    return Forms(scheme, form, codes, out or folder_for(folder_for(home.root / "forms", scheme.name), round))


def in_round(home: Home, scheme: Scheme, round: str) -> Scheme:
    """The settings of a round, which may have no results yet."""
    current = release.current(home)
    return (current.dated(scheme) if current and scheme.name in current.schemes else scheme).for_round(round)


def _earlier(home: Home, scheme: Scheme, round: str) -> tuple[list[str], list[Measurand]]:
    """The laboratories of the latest other round and of this one, and the measurands of the newer."""
    current = release.current(home)
    if current is None or scheme.name not in current.schemes:
        return [], []
    key = scheme.names["round"].key
    rounds = current.read("rounds", scheme.name).sort("position")["round"].to_list()
    chosen = [name for name in rounds if key(name) != key(round)][-1:]
    chosen += [name for name in rounds if key(name) == key(round)]
    frames = {name: frame for name in chosen if len(frame := current.read("results", scheme.name, name))}
    if not frames:
        return [], []
    # What one laboratory added is not asked for. The first to report a round adds nothing that is usual.
    usual = [
        without_added(rows, current.read("findings", scheme.name, name)) for name, rows in frames.items()
    ]
    both = ["property", "level"]
    newest = [*frames.values()][-1].unique(both).join(pl.concat(usual), on=both, how="semi")
    measurands = newest.select(*both, "unit").rows()
    measurands.sort(key=lambda row: (natural(row[0]), natural(row[1])))
    return sorted(pl.concat(frames.values())["lab"].unique(), key=natural), measurands


def _measurands(scheme: Scheme, levels: list[str], earlier: list[Measurand]) -> list[Measurand]:
    """A property may be declared only to give it a setting, so those already in use are asked for too."""
    known: dict[str, dict[str, str | None]] = {name: {} for name in scheme.properties}
    for name, level, unit in earlier:
        known.setdefault(scheme.names["property"].declared(name) or name, {})[level] = unit
    return [
        (name, level, scheme.settings_of(name).unit or own.get(level) or next(iter(own.values()), None))
        for name, own in known.items()
        for level in levels or own or ["1"]
    ]
