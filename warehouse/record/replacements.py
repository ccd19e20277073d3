"""Findings that say whose results were replaced or relabelled, and by which file."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Sequence
from typing import Any

from ilc_ops.model.findings import REPLACED
from ilc_ops.model.keys import PRETEST
from ilc_ops.model.names import natural
from warehouse.record.lineage import File, Version
from warehouse.record.precedence import Claim

_NAMED = 5


def some(names: Iterable[str]) -> str:
    """The first few, for a message."""
    listed = sorted(set(names), key=natural)
    return ", ".join(listed[:_NAMED]) + (f" and {len(listed) - _NAMED} more" if listed[_NAMED:] else "")


def replaced(claims: Sequence[Claim]) -> Iterator[dict[str, str]]:
    """One for each laboratory and pair of files. It is a warning where it could be a mix-up."""
    ended: dict[tuple[str, Version, Version], list[Claim]] = defaultdict(list)
    for claim in claims:
        if claim.status == "replaced" and claim.ended_by:
            ended[claim.key[3], claim.found_in, claim.ended_by].append(claim)
    of_file: dict[tuple[str, File], list[Claim]] = defaultdict(list)
    for claim in claims if ended else ():
        of_file[claim.key[3], claim.made_by.file].append(claim)
    for (lab, old, new), gone in ended.items():
        successors = of_file[lab, new.file]
        whose = f"laboratory {lab}'s results for {some(claim.key[0] for claim in gone)}"
        if old.file is new.file:
            kept = any(each.made_by.number < new.number <= each.found_in.number for each in successors)
            doubtful = len(gone) > 1 and not kept
            message = f"An edit of {new.path} replaced {'all of ' * doubtful}{whose}."
        else:
            sent = {(claim.key, claim.content) for claim in successors if claim.made_by is new}
            doubtful = any((claim.key, claim.content) not in sent for claim in gone)
            message = f"{new.path} replaced {whose} from {old.path}{' with the same' * (not doubtful)}."
        message += " If it is another laboratory's, correct the code in it." * doubtful
        severity = "warning" if doubtful else "note"
        yield {
            "severity": severity,
            "code": REPLACED,
            "message": message,
            "lab": lab,
            "source_file": new.path,
        }


def relabelled(versions: Iterable[Version]) -> Iterator[Sequence[Any]]:
    """Rows of `findings`: one in each round that a relabelling touches."""
    for version in versions:
        for old, new in version.relabels:
            message = (
                f"An edit of {version.path} gave the values of {_label(old)} to {_label(new)}. The earlier "
                "reading is dropped, and anything that it had replaced is current again."
            )
            for name, _, lab in [old] if old[0] == new[0] else [old, new]:
                yield "warning", "relabelled", message, None, name, None, None, lab, version.path, None


def _label(label: tuple[str, str, str]) -> str:
    name, stage, lab = label
    return f"laboratory {lab} in {'the pre-test of ' * (stage == PRETEST)}round {name}"
