"""Checking the archive and the ledger against their checksums."""

from ilc_ops import InputError
from warehouse import files
from warehouse.home import Home
from warehouse.record import archive, ledger
from warehouse.record.cache import Cache
from warehouse.record.replay import lost_entries


def verify(home: Home) -> list[str]:
    """A sentence for each ledger entry or archived file that is damaged or missing."""
    problems: list[str] = []
    received: dict[str, str] = {}
    for name in sorted({path.name for top in (home.ledger, home.cache) for path in top.glob("*/")}):
        entries, found = ledger.read_entries(home.ledger / name)
        scheme = files.original_name(name)
        problems += found or filter(None, [lost_entries(ledger.Ledger(home, scheme), Cache(home, scheme))])
        for fact in (fact for entry in entries for fact in entry.facts if isinstance(fact, ledger.Seen)):
            received.setdefault(fact.sha256, f"{fact.path} of {scheme}")
    for sha256, name in received.items():
        try:
            archive.fetch(home, sha256, name)
        except InputError as error:
            problems.append(str(error))
    return problems
