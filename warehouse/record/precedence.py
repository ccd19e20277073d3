"""Which submission's results stand for each set of a round, where files or their versions overlap.

Each file's versions are first turned into claims on sets. The claims of all files are then played in the
ledger's order, leaving out those of withdrawn and moved files, and those under a label that an edit
corrected, as if they had never been made.
"""

from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from itertools import groupby
from operator import itemgetter
from typing import Literal

from warehouse.record.lineage import Happening, Version
from warehouse.record.readings import SetKey

# A fingerprint of each set's results in one version. None: the set is there, but held.
Contents = Mapping[SetKey, int | None]
# What one file did in a round. "reused": its next version had nothing for the round.
Event = Version | Happening | Literal["reused"]
Timeline = Sequence[tuple[int, Event]]


@dataclass(eq=False)
class _Strand:
    """Successive versions that share sets. A name reused for something else starts another."""

    struck: Literal["withdrawn", "moved", "relabelled"] | None = None


@dataclass(eq=False, slots=True)
class Claim:
    """One file's results for one set."""

    key: SetKey
    content: int
    strand: _Strand
    made_by: Version
    found_in: Version  # The latest version that left the set as it was.
    first_sent: Version  # The earliest of the submissions that said the same, one after another.
    status: str = "held"
    ended_by: Version | None = None
    present: bool = True  # In the inbox.
    legible: bool = True  # No edit has since made the set unreadable.


@dataclass
class Verdict:
    """`unreadable` and `overtaken` are the held sets of each file's latest version, still open or not."""

    claims: list[Claim] = field(default_factory=list)
    unreadable: list[tuple[SetKey, Version]] = field(default_factory=list)
    overtaken: list[tuple[SetKey, Version]] = field(default_factory=list)
    disputes: list[list[Claim]] = field(default_factory=list)
    deleted: list[Claim] = field(default_factory=list)
    changed_at: dict[SetKey, Claim] = field(default_factory=dict)  # The last retest of each set.


# A version in the place of an act: its edit deleted the set.
_Action = tuple[int, Literal["offer", "leave", "return", "spoil", "mend"] | Version, Claim]
_Hold = tuple[SetKey, Version, int]


def judge(
    round_name: str, timelines: Iterable[Timeline], contents_of: Callable[[Version], Contents]
) -> Verdict:
    """The fate of every claim in a round."""
    verdict = Verdict()
    holds: list[_Hold] = []
    actions = [action for each in timelines for action in _actions(round_name, each, contents_of, holds)]
    verdict.claims = [claim for _, act, claim in actions if act == "offer"]
    for claim in verdict.claims:
        claim.status = claim.strand.struck or claim.status
    live = sorted((action for action in actions if not action[2].strand.struck), key=itemgetter(0))
    _play(live, verdict)
    last_offer = {claim.key: entry for entry, act, claim in live if act == "offer"} if holds else {}
    for key, version, since in holds:
        (verdict.overtaken if last_offer.get(key, 0) > since else verdict.unreadable).append((key, version))
    return verdict


def _actions(
    round_name: str, timeline: Timeline, contents_of: Callable[[Version], Contents], holds: list[_Hold]
) -> Iterator[_Action]:
    """What one file did to each set. Adds to `holds` the sets that it holds in the end."""
    known: dict[SetKey, Claim] = {}
    held: dict[SetKey, int] = {}
    struck: dict[SetKey, Claim] = {}  # Under a wrong label.
    strand, latest, present = _Strand(), None, False
    for entry, event in timeline:
        if isinstance(event, str):
            present = event == "returned"
            yield from ((entry, "return" if present else "leave", claim) for claim in known.values())
            if event == "moved":
                strand.struck = strand.struck or "moved"
            elif event == "reused":
                known, held, struck = {}, {}, {}
            continue
        if event is event.file.versions[0] and (source := event.file.copy_of) and not source.file.withdrawn:
            known = _inherited(source, contents_of(source))
        contents, complete = contents_of(event), not event.summary.whole
        related = not all(each.keys().isdisjoint(contents) for each in (known, held, struck))
        if latest is None or (complete and not related):
            strand = _Strand("withdrawn" if event.file.withdrawn else None)
        mistaken = event.mistaken.get(round_name, {})
        for key in [key for key in known if key in mistaken or (complete and key not in contents)]:
            yield entry, event if related and key not in mistaken else "leave", known.pop(key)
        struck = {key: claim for key, claim in struck.items() if key in mistaken}
        for key, content in contents.items():
            claim = known.get(key)
            if key in mistaken:
                if content is not None and (key not in struck or struck[key].content != content):
                    struck[key] = Claim(key, content, _Strand("relabelled"), event, event, event)
                    struck[key].ended_by = mistaken[key]
                    yield entry, "offer", struck[key]
            elif claim and claim.content == content:
                claim.found_in = event
                if key in held or not present:
                    yield entry, "mend", claim
            elif content is not None:
                known[key] = Claim(key, content, strand, event, event, event.first_sent(round_name, key))
                yield entry, "offer", known[key]
            elif claim:
                yield entry, "spoil", claim
        held = {key: held.get(key, entry) for key, content in contents.items() if content is None}
        latest, present = event, True
    if latest and present and not strand.struck:
        holds += [(key, latest, since) for key, since in held.items()]


def _inherited(source: Version, contents: Contents) -> dict[SetKey, Claim]:
    """What a copy held before it was edited: known to it, but another file's to keep or delete."""
    strand = _Strand("moved")
    return {
        key: Claim(key, content, strand, source, source, source)
        for key, content in contents.items()
        if content is not None
    }


def _play(actions: Iterable[_Action], verdict: Verdict) -> None:
    current: dict[SetKey, list[Claim]] = {}  # Several, where files of one run agree.
    waiting: dict[SetKey, list[Claim]] = defaultdict(list)
    deleted: dict[SetKey, Claim] = {}
    for entry, simultaneous in groupby(actions, key=itemgetter(0)):
        touched: dict[SetKey, None] = {}
        for _, act, claim in simultaneous:
            key = claim.key
            touched[key] = None
            claim.present = act in ("offer", "return", "spoil", "mend")
            if act in ("spoil", "mend"):
                claim.legible = act == "mend"
            if act == "offer":
                if (rivals := waiting[key]) and rivals[0].made_by.entry < entry:
                    _end(rivals, "replaced", claim.made_by)
                    rivals.clear()
                rivals.append(claim)
            elif isinstance(act, Version):
                own = [other for other in current.get(key, ()) if other.strand is claim.strand]
                _end(own, "deleted", act)
                if own:
                    current[key].remove(own[0])
                    deleted[key] = own[0]
        for key in touched:
            offers = [claim for claim in waiting.get(key, ()) if claim.present]
            if len(offers) > 1:
                offers = _latest_of_moved(offers)
                waiting[key] = [claim for claim in waiting[key] if claim.status == "held"]
            if len({claim.content for claim in offers}) == 1 and all(claim.legible for claim in offers):
                _end([claim for claim in waiting.pop(key) if not claim.present], "dropped", None)
                before = current.get(key) or ([deleted[key]] if key in deleted else [])
                _end(current.get(key, ()), "replaced", offers[0].made_by)
                _succeed(before, offers, verdict)
                current[key] = offers
    for claims in current.values():
        for place, claim in enumerate(claims):
            claim.status = "duplicate" if place else "current"
    for claims in waiting.values():
        _end([claim for claim in claims if not claim.present], "dropped", None)
        if len(disputed := [claim for claim in claims if claim.present]) > 1:
            verdict.disputes.append(disputed)
    verdict.deleted = [claim for key, claim in deleted.items() if not current[key]]
    verdict.changed_at = {key: claim for key, claim in verdict.changed_at.items() if current[key]}


def _latest_of_moved(offers: list[Claim]) -> list[Claim]:
    """A correction that is moved together with what it corrected still corrects it."""
    if not all(claim.made_by.first_entry for claim in offers):
        return offers
    last = max(offers, key=lambda claim: claim.made_by.first_entry or 0).made_by
    _end([claim for claim in offers if claim.made_by.first_entry != last.first_entry], "replaced", last)
    return [claim for claim in offers if claim.made_by.first_entry == last.first_entry]


def _succeed(before: Sequence[Claim], offers: Sequence[Claim], verdict: Verdict) -> None:
    """The same numbers sent again are no retest, and no later than they were."""
    if before and before[0].content == offers[0].content:
        for claim in offers:
            claim.first_sent = before[0].first_sent.or_earlier(claim.first_sent)
    elif before:
        verdict.changed_at[offers[0].key] = offers[0]


def _end(claims: Iterable[Claim], status: str, by: Version | None) -> None:
    for claim in claims:
        claim.status, claim.ended_by = status, by
