"""A mailing: one message for each laboratory, with its own addresses and files."""

import datetime
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from email.message import EmailMessage
from functools import partial
from pathlib import Path

import polars as pl

from ilc_ops import InputError, intake
from ilc_ops.errors import nearest
from ilc_ops.model.findings import DIFFERS_FROM_ISSUE
from ilc_ops.model.names import counted, fold, natural, tidy
from ilc_ops.reports import forms as form_files
from ilc_ops.reports import letters
from ilc_ops.reports import round as round_tables
from ilc_ops.reports.letters import Attachment
from ilc_ops.reports.parts import amendment
from ilc_ops.settings.declarations import Lab, Round
from ilc_ops.settings.mail import FIELD, Mail
from ilc_ops.settings.scheme import Scheme
from pipelines import settings
from pipelines.actions import forms
from pipelines.actions.addressees import chosen, file_name, passed_on
from pipelines.incremental.report_paths import issue_folder, own_files
from pipelines.incremental.reporting import issued_round
from warehouse import files, issuing, record, release
from warehouse.home import Home

KINDS = ("forms", "reminders", "reports")


@dataclass(frozen=True)
class Letter:
    """`problem` says why it cannot be sent. Files are read only when their message is made."""

    lab: str
    to: list[str]
    fields: dict[str, str]
    attachments: Callable[[], list[Attachment]]
    problem: str | None = None


@dataclass
class Mailing:
    """`name` tells it from the round's others, such as `reports-2`. `whole` is false with `--lab`."""

    scheme: Scheme
    round: str
    name: str
    wording: str
    settings: Mail
    whole: bool
    letters: list[Letter] = field(default_factory=list)
    notes: list[str] = field(default_factory=list)

    def message(self, letter: Letter, attachments: list[Attachment], attempt: int = 0) -> EmailMessage:
        sender = letters.mailbox(self.settings.sender) if self.settings.sender else None
        words = getattr(self.settings, self.wording)
        return letters.letter(self.wording, words, letter.fields, sender, letter.to, attachments, attempt)

    def add(
        self, lab: str, attachments: Callable[[], list[Attachment]], problem: str | None = None, **own: str
    ) -> None:
        scheme, report = self.scheme, self.scheme.report
        declared = scheme.labs.get(scheme.names["lab"].key(lab), Lab())
        try:
            to = [] if problem else letters.mailboxes(declared.email or "")
            problem = problem or (None if to else "it has no email in labs.csv or scheme.toml.")
        except InputError as error:
            to, problem = [], str(error)
        fields = {
            "lab": lab,
            "name": declared.name or f"laboratory {lab}",
            "scheme": report.title or scheme.name,
            "round": self.round,
            "deadline": str(scheme.rounds.get(scheme.names["round"].key(self.round), Round()).deadline or ""),
            "provider": report.provider or "",
            "contact": report.contact or self.settings.sender or "",
        }
        self.letters.append(
            Letter(lab, to, fields | {"issue": "", "changes": ""} | own, attachments, problem)
        )


def prepare(
    home: Home, scheme: str, round: str, kind: str, labs: Sequence[str] = (), pretest: bool = False
) -> Mailing:
    """Who gets which files. Nothing is written or sent."""
    if kind not in KINDS:
        raise InputError(f"'{kind}' is not a kind of mail. {nearest(kind, KINDS)}")
    loaded = intake.load_scheme(home.scheme_folder(scheme), scheme)
    if sender := settings.mail(home, loaded).sender:
        try:
            letters.mailbox(sender)
        except InputError as error:
            raise InputError(f"mail.sender: {error}") from None
    if kind == "reports":
        mailing = _reports(home, loaded, round, labs)
    else:
        mailing = _forms(home, loaded, round, kind, labs, pretest)
    _refuse_gaps(mailing)
    mailing.notes += loaded.passed_over.values()
    sharing = defaultdict(list)
    for letter in mailing.letters:
        for address in letter.to:
            sharing[address.casefold()].append(letter.lab)
    mailing.notes += [
        f"{address} gets the mail of {' and '.join(codes)}."
        for address, codes in sharing.items()
        if codes[1:]
    ]
    return mailing


def _refuse_gaps(mailing: Mailing) -> None:
    """The usual text drops a sentence whose field is empty. The provider's own would go out with a hole."""
    words = getattr(mailing.settings, mailing.wording)
    keys = {"deadline": "the round's deadline", "provider": "report.provider", "contact": "report.contact"}
    for name in FIELD.findall(f"{words.subject} {words.text}"):
        if name in keys and not all(letter.fields[name] for letter in mailing.letters):
            raise InputError(
                f"mail.{mailing.wording} has {{{name}}}, but {keys[name]} is not set for {mailing.round}."
            )


def drafts_folder(home: Home, scheme: str, round: str) -> Path:
    return files.folder_for(files.folder_for(home.root / "mail", scheme), round)


def write_drafts(home: Home, mailing: Mailing) -> list[Path]:
    """An .eml file for each laboratory. Earlier drafts of that kind go, so that none is sent by mistake."""
    kind = "reports" if mailing.wording in ("reports", "amendments") else mailing.name
    folder = drafts_folder(home, mailing.scheme.name, mailing.round) / kind
    paths = []
    for letter in mailing.letters:
        message = mailing.message(letter, letter.attachments())
        del message["Message-ID"]
        message["X-Unsent"] = "1"  # Mail programs then open it for sending, not as something received.
        paths.append(folder / f"{file_name(mailing.scheme, letter.lab)}.eml")
        files.write_bytes(paths[-1], message.as_bytes())
    for stale in set(folder.glob("*.eml")) - set(paths) if mailing.whole else ():
        stale.unlink()
    return paths


def _forms(home: Home, scheme: Scheme, round: str, kind: str, labs: Sequence[str], pretest: bool) -> Mailing:
    planned = forms.plan(home, scheme, round, pretest=pretest)
    name, mail = planned.form.round, settings.mail(home, scheme)
    mailing = Mailing(planned.scheme, name, kind + "-pretest" * pretest, kind, mail, not labs)
    codes = chosen(scheme, labs, planned.labs)
    if pretest and not labs:
        # Only some laboratories take the pre-test.
        codes = [lab for lab in codes if planned.path(lab).exists()]
        if not codes:
            raise InputError("Say who takes the pre-test: use --lab, or first `ilc form --pretest --lab`.")
    if kind == "reminders":
        codes = _silent(home, scheme, planned, codes, mailing.notes)
    else:
        mailing.notes += _doubts(scheme, name)
    differing = 0
    for lab in codes:
        content, usual = planned.written(lab), planned.workbook(lab)
        stated = (scheme.name, name, planned.form.stage, lab)
        if content and list(map(fold, form_files.addressee(content))) != list(map(fold, stated)):
            raise InputError(f"{planned.path(lab)} is not the form of {lab} for this round. Move it away.")
        differing += content not in (None, usual)
        attached = [(planned.path(lab).name, content or usual)]
        mailing.add(lab, attached.copy, contact=planned.form.return_to or "")
    if differing:
        mailing.notes.append(
            f"Attached as they lie in {planned.folder}: {counted(differing, 'form')} written with options, "
            "edited, or older than the settings. If that is not as you meant, `ilc form` writes them again."
        )
    return mailing


def _doubts(scheme: Scheme, round: str) -> list[str]:
    """What suggests a slip in the name or the deadline of a round whose forms go out."""
    declared = scheme.rounds.get(round)
    if declared is None and scheme.rounds:
        return [f"scheme.toml has no round '{round}', so it has no deadline. {nearest(round, scheme.rounds)}"]
    if declared and declared.deadline and declared.deadline < datetime.datetime.now(scheme.zone).date():
        return [f"The deadline of {round}, {declared.deadline}, has passed."]
    return []


def _silent(home: Home, scheme: Scheme, planned: forms.Forms, labs: list[str], notes: list[str]) -> list[str]:
    """Those of `labs` from whom nothing has come."""
    key, lab_key = scheme.names["round"].key, scheme.names["lab"].key
    current, round = release.current(home), planned.form.round
    rounds = current.rounds(scheme.name) if current and scheme.name in current.schemes else []
    name = next((each for each in rounds if key(each) == key(round)), None)
    asked = planned.folder.exists() or any(drafts_folder(home, scheme.name, round).glob("forms*"))
    if not (name or asked or round in scheme.rounds):
        hint = nearest(round, dict.fromkeys([*rounds, *scheme.rounds]))
        raise InputError(f"{scheme.name} has no round '{round}' to remind anybody of. {hint}")
    recorded, unseen = record.as_recorded(home, scheme)
    if unseen or any(key(each) == key(round) and each != name for each in recorded.first_dates):
        raise InputError("Files have come since the last release, perhaps theirs. Run `ilc run` first.")
    if current is None or scheme.name not in current.schemes:
        return labs
    # From the record, since a run may have failed after it took in their files.
    tables = recorded.scheme_tables()
    errors = tables["findings"].filter(pl.col("severity") == "error")
    if unread := errors.filter(pl.col("lab").is_null())["source_file"].drop_nulls().unique().sort().to_list():
        notes.append(f"Held, and perhaps from a laboratory that is reminded: {', '.join(unread)}.")
    if name is None:
        return labs
    heard = tables["participation"].filter(pl.col("round") == name, pl.col("status") != "not reported")
    stages = current.read("results", scheme.name, name).select("lab", "stage").unique()
    other_stage = set(stages["lab"]) - set(stages.filter(pl.col("stage") == planned.form.stage)["lab"])
    reported = set(map(lab_key, set(heard["lab"]) - other_stage))
    return [lab for lab in labs if lab_key(lab) not in reported]


def _reports(home: Home, scheme: Scheme, round: str, labs: Sequence[str]) -> Mailing:
    key = scheme.names["round"].key
    name = next((each for each in issuing.versions(home, scheme.name) if key(each) == key(round)), None)
    if name is None:
        raise InputError(f"Round {tidy(round)} of {scheme.name} has not been issued. Use `ilc issue` first.")
    version = issuing.versions(home, scheme.name)[name][-1]
    folder = issue_folder(home, scheme.name, name, version)
    wording, mail = "amendments" if version > 1 else "reports", settings.mail(home, scheme)
    mailing = Mailing(forms.in_round(home, scheme, name), name, f"reports-{version}", wording, mail, not labs)
    issued = issued_round(home, scheme.name, name, version)
    _refuse_indiscreet(issued, folder)
    present = set(issued.labs)
    changed = amendment.score_changes(issued) if version > 1 else pl.DataFrame(schema={"lab": pl.String})
    general = _to_attach(folder, [*folder.glob("report.*"), *folder.glob("report-volume-*.pdf")], "the round")
    theirs, then = own_files(folder, present, present), issued.scheme
    for lab in chosen(scheme, labs, sorted(present | set(changed["lab"]), key=natural)):
        own = _to_attach(folder, theirs[lab], lab) if lab in present else []
        changes = amendment.for_laboratory(changed.filter(lab=lab))[0] if version > 1 else ""
        if lab not in present:
            changes = "Your results are no longer part of this round, so you have no report of your own."
        problem = None if labs else passed_on(then, scheme, lab)
        read = partial(_read, [*own, *general])
        mailing.add(lab, read, problem, issue=str(version), changes=changes)
    current = release.current(home)
    known = current and scheme.name in current.schemes
    if current and known and DIFFERS_FROM_ISSUE in current.read("findings", scheme.name, name)["code"]:
        mailing.notes.append(f"The round has changed since issue {version}, which is what this attaches.")
    return mailing


def _refuse_indiscreet(issued: round_tables.Round, folder: Path) -> None:
    """The first release, whose pages name no generator, printed laboratories' own words for all to read."""
    page = folder / "report.html"
    if not page.exists() or b'<meta name="generator"' in page.read_bytes():
        return
    private = {"remarks": "source_file", "decisions": "reason", "results": "method"}
    if any(issued.table(table)[column].count() for table, column in private.items()):
        raise InputError(
            f"{page} is from a version that showed every participant remarks, methods and reasons. Make a "
            "new issue with `ilc issue --amend REASON`."
        )


def _to_attach(folder: Path, paths: list[Path], whose: str) -> list[Path]:
    """A report's PDF volumes, or else its page."""
    for suffix in (".pdf", ".html"):
        if found := [path for path in paths if path.suffix == suffix]:
            return sorted(found, key=lambda path: natural(path.stem))
    raise InputError(
        f"{folder} lacks the report of {whose}. If that folder is there, move it away. Then give the same "
        "`ilc issue` command again."
    )


def _read(paths: list[Path]) -> list[Attachment]:
    return [(path.name, path.read_bytes()) for path in paths]
