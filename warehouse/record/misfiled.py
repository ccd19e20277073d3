"""Files that name one round, and lie in the folder of another."""

import re
from collections.abc import Callable
from pathlib import PurePosixPath

import msgspec

from ilc_ops import intake
from ilc_ops.model.names import natural
from ilc_ops.settings.scheme import Scheme
from warehouse.record.cache import digest
from warehouse.record.readings import Summary


def screened(
    path: str, summary: Summary, scheme: Scheme, in_use: Callable[[str], bool], hold: bool
) -> Summary:
    """The reading as it counts: held whole if it conflicts with its folder, or without `hold` only warned of.

    A folder is a round's if that round is declared or `in_use`, or if it is named like the file's own round.
    """
    rounds = scheme.names["round"]
    folders = [*PurePosixPath(path).parts[:-1], *filter(None, [intake.path_keys(path, scheme).get("round")])]
    right = set(map(rounds.key, folders))
    strays = sorted((name for name in summary.rounds if rounds.key(name) not in right), key=natural)
    for folder in reversed(folders) if strays else ():
        if rounds.declared(folder) or in_use(rounds.key(folder)) or _shape(folder) in map(_shape, strays):
            break
    else:
        return summary
    conflict = f"{path} names round {', '.join(strays[:5])}, but lies in the folder of round {folder}."
    if hold:
        outcome = (
            "It is held. Correct the round in the file, or move the file to its own round's folder or to "
            "the top of the inbox."
        )
    else:
        outcome = "It was taken in before such files were held, and counts. If it should not, withdraw it."
    labs = {lab for part in summary.parts for lab in part.spellings("lab")}
    place = [scheme.name, folder, None, None, labs.pop() if len(labs) == 1 else None, path, None]
    finding = ["error" if hold else "warning", "round-conflict", f"{conflict} {outcome}", *place]
    if not hold:
        return msgspec.structs.replace(summary, findings=[*summary.findings, finding])
    identity = digest(summary.identity, rounds.key(folder))
    return Summary(summary.sha256, identity, [], True, f"{summary.how}; held whole", [finding], [], [])


def _shape(name: str) -> str:
    """What R9 has in common with R10, and 2025-R4 with 2026-R1, but not 1 with 2026."""
    return re.sub(
        r"\d+", lambda digits: "Y" if len(digits[0]) > 3 else "N", re.sub(r"[\W_]", " ", name.lower())
    )
