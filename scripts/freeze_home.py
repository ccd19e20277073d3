"""Makes the frozen home of the current store format: the home of format 1, carried on for a simulated round.

Run it only until the format is released: .venv/bin/python scripts/freeze_home.py
tests/warehouse/test_formats.py says what must be found in it.
"""

import datetime
import tarfile
import tempfile
from pathlib import Path

from pipelines.actions.running import run_plain
from warehouse import files, issuing, record, release
from warehouse.home import FORMAT, Home

FOLDER = Path(__file__).parents[1] / "tests" / "warehouse"
ROUND = '\n[rounds.R3]\ndeadline = 2026-04-30\nlate = "exclude"\n'


def carry_on(home: Home) -> None:
    folder, inbox = home.scheme_folder("water"), home.inbox("water")
    measured = release.required(home).read("results", "water")["property"][0]
    settings = folder / "scheme.toml"
    settings.write_text(f'zone = "Europe/Prague"\n{settings.read_text()}{ROUND}')
    (inbox / "R3").mkdir()

    def send(name: str, round_name: str = "R3", **values: object) -> None:
        rows = "".join(f"{round_name},{measured},{lab},{value}\n" for lab, value in values.items())
        (inbox / "R3" / name).write_text(f"round,property,lab,value\n{rows}")
        run_plain(home, reports=False)

    send("all.csv", A=10.25, B=9.5, E="not tested")
    record.receive(home, "R3/all.csv", datetime.date(2026, 4, 20))
    send("C.csv", A=10.75)
    send("C.csv", C=10.75)
    record.receive(home, "R3/C.csv", datetime.datetime(2026, 4, 30, 23, 30), reason="The mail's date")
    send("D.csv", "R2", D=11.5)
    send("D.csv", D=11.5)
    record.receive(home, "R3/D.csv", datetime.date(2026, 5, 1))
    assert run_plain(home, reports=False).status == 0
    issuing.freeze(home, "water", "R3")
    assert run_plain(home, reports=False).status == 0


def prune(home: Home) -> None:
    """Only the current release is wanted."""
    current = release.required(home)
    for path in [*home.releases.glob("*/"), home.store / "lock"]:
        if path != current.folder:
            files.remove(path)
    used = {home.tables / part.path for part in current.manifest.all_parts()}
    for path in set(home.tables.rglob("*.parquet")) - used:
        path.unlink()


def nameless(member: tarfile.TarInfo) -> tarfile.TarInfo:
    return member.replace(uid=0, gid=0, uname="", gname="", deep=False)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as root:
        with tarfile.open(FOLDER / "format-1.tar.gz") as earlier:
            earlier.extractall(root, filter="data")
        carry_on(Home(root))
        prune(Home(root))
        with tarfile.open(FOLDER / f"format-{FORMAT}.tar.gz", "w:gz") as frozen:
            for path in sorted(Path(root).iterdir()):
                frozen.add(path, path.name, filter=nameless)
        print(frozen.name)
