"""What a run did, for the terminal, the front page and the notify command."""

import datetime
from collections.abc import Iterator, Sequence

import msgspec

from ilc_ops.model.names import counted
from warehouse import files
from warehouse.home import Home

DONE, FAILED, HELD = 0, 1, 3
_SHOWN, _ALIKE_SHOWN, _REPLACEMENTS_SHOWN = 10, 5, 200


class Flip(msgspec.Struct, frozen=True):
    """A score whose signal differs from the one in the release before. Null is no signal."""

    round: str
    property: str
    level: str
    stage: str
    lab: str
    before: str | None
    after: str | None


class SchemeSummary(msgspec.Struct):
    """`problem` says why the scheme kept its last tables. `errors` are all that stand, new or not.

    `warnings` counts all too. The new ones are in `new_warnings`, by code, or else among the `replacements`.
    """

    name: str
    problem: str | None = None
    files_taken_in: list[str] = []
    how_read: list[str] = []  # For each of those files.
    results_replaced: int = 0
    rounds_computed: list[str] = []
    signals_flipped: list[Flip] = []
    errors: list[str] = []
    warnings: int = 0
    new_warnings: dict[str, list[str]] = {}
    replacements: list[str] = []

    def lines(self) -> Iterator[str]:
        if self.problem:
            yield f"{self.name}: not run, so its last tables stand"
            yield f"  error: {self.problem}"
            return
        counts = [
            _count(len(self.files_taken_in), "file", "taken in"),
            _count(self.results_replaced, "result", "replaced"),
            _count(len(self.rounds_computed), "round", "computed"),
            _count(len(self.signals_flipped), "signal", "flipped"),
        ]
        standing = [_count(len(self.errors), "error"), _count(self.warnings, "warning")]
        done = ", ".join(filter(None, counts)) or "nothing new"
        yield "; ".join(filter(None, [f"{self.name}: {done}", ", ".join(filter(None, standing))]))
        taken_in = [f"{file}: {how}" for file, how in zip(self.files_taken_in, self.how_read, strict=False)]
        yield from _some("taken in", taken_in, "submissions")
        yield from _some("replaced", self.replacements, "store/last-run.json", _REPLACEMENTS_SHOWN)
        flips = [
            f"{flip.round}, {flip.property}, level {flip.level}, laboratory {flip.lab}"
            f"{'' if flip.stage == 'main' else f' ({flip.stage})'}: "
            f"{flip.before or 'no signal'} -> {flip.after or 'no signal'}"
            for flip in self.signals_flipped
        ]
        yield from _some("flipped", flips, "store/last-run.json")
        yield from _some("error", self.errors, "findings")
        for code, alike in self.new_warnings.items():
            yield from _some("new warning", alike, f"findings, with the code {code}", _ALIKE_SHOWN)


class Summary(msgspec.Struct):
    """`release` is the current one after the run, and `published` whether this run made it."""

    started_at: datetime.datetime
    finished_at: datetime.datetime | None = None
    release: int | None = None
    published: bool = False
    failure: str | None = None
    schemes: list[SchemeSummary] = []
    notes: list[str] = []

    @property
    def status(self) -> int:
        """The exit status of `ilc run`."""
        if self.failure:
            return FAILED
        return HELD if any(scheme.problem or scheme.errors for scheme in self.schemes) else DONE

    def text(self) -> str:
        lines = [line for scheme in self.schemes for line in scheme.lines()]
        lines += [f"note: {note}" for note in self.notes]
        if self.failure:
            lines.append(f"error: the run failed. {self.failure}")
        if self.published:
            lines.append(f"Published release {self.release}.")
        else:
            lines.append(f"Release {self.release} is unchanged." if self.release else "Nothing is published.")
        # File names and laboratories' text must not drive the terminal.
        return "\n".join("".join(c if c.isprintable() else " " for c in line) for line in lines)

    def json(self) -> bytes:
        """Every field, with `status` and `text`."""
        return msgspec.json.encode({"status": self.status, "text": self.text(), **msgspec.to_builtins(self)})


def save(home: Home, summary: Summary) -> None:
    files.write_bytes(home.store / "last-run.json", summary.json())


def last(home: Home) -> Summary | None:
    """The summary of the last run that ended, whether or not it failed."""
    try:
        return msgspec.json.decode((home.store / "last-run.json").read_bytes(), type=Summary)
    except (FileNotFoundError, ValueError):
        return None


def _count(number: int, noun: str, done: str = "") -> str:
    return f"{counted(number, noun)} {done}".strip() if number else ""


def _some(label: str, items: Sequence[str], rest_in: str, most: int = _SHOWN) -> Iterator[str]:
    yield from (f"  {label}: {item}" for item in items[:most])
    if len(items) > most:
        yield f"  {label}: and {len(items) - most:,} more, in {rest_in}"
