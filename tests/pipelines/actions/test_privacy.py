"""A marker in every free-text field, and none in any file that another laboratory gets."""

import email
import email.policy
import random
import re
import zipfile

import polars as pl
import pytest

from pipelines.actions import mail
from pipelines.actions.certificates import write_certificates
from pipelines.actions.issuing import issue
from pipelines.actions.lists import save_list
from tests.homes import new_home, update
from tests.pages import pdf_text
from tests.postbox import attached, text_of
from warehouse.issuing import freeze

LABS = [f"L{number:02}" for number in range(1, 9)]


class Markers:
    """Each is a word of letters, and belongs to one laboratory or to the coordinator."""

    def __init__(self, seed):
        self.random, self.owners = random.Random(seed), {}

    def __call__(self, owner=None):
        word = "".join(self.random.choices("bcdghjkmnpqrsvwxz", k=9)).capitalize()
        self.owners[word] = owner
        return word


def planted(root, protocol, mark):
    names = {lab: mark(lab) for lab in LABS}
    aliases = {lab: mark(lab) for lab in LABS}
    settings = [f'protocol = "{protocol}"', 'methods = ["Declared method"]']
    settings += [f'assigned.experts = ["{aliases["L01"]}"]']
    for table in ("report", "properties.Lead.report"):
        settings += [f'{table}.{key} = "Not {names["L07"]}"' for key in ("comments", "recommendations")]
    home = new_home(root, rounds=(), settings="\n".join(settings))
    listed = [
        f"{lab},{names[lab]},{aliases[lab]},{mark(lab)},{mark(lab)}@example.org,{mark()}" for lab in LABS
    ]
    save_list(home, "water", "labs", "\n".join(["lab,name,aliases,country,email,telephone", *listed]))
    shared = dict.fromkeys(LABS[:3], "Shared method") | {"L04": "Declared method"}
    shared |= dict.fromkeys(LABS[4:6], mark("L05 L06"))
    for lab in LABS:
        method, instrument, remark = shared.get(lab) or mark(lab), mark(lab), mark(lab)
        rows = [
            {
                **{"round": "R1", "stage": stage, "lab": aliases[lab], "property": "Lead", "level": level},
                **{"day": 1 + (at == 2), "value": round(mark.random.gauss(10 * size, 0.2), 3)},
                **{"method": method, "instrument": instrument, "remark": remark},
            }
            for stage in (("main", "pretest") if protocol == "cepi-cts" else ("main",))
            for level, size in (("A", 1000 if lab == "L07" else 1), ("B", 2))
            for at in range(3)
        ]
        signed = f"Remarks:,{mark(lab)} phone 555 0100\n\n"
        (home.inbox("water") / f"{mark(lab)}.csv").write_text(signed + pl.DataFrame(rows).write_csv())
    folder = home.scheme_folder("water")
    (folder / "decisions.csv").write_text(
        "lab,level,replicate,action,reason,by,public_reason\n"
        f"{aliases['L02']},A,,exclude,{mark('L02')} as {names['L03']} says,{mark('L02')},\n"
        f"L03,B,,keep,{mark('L03')},{mark('L03')},Confirmed by {names['L01']}\n"
        f",B,2,keep,{mark()},{mark()},\n"
    )
    (folder / "remarks.csv").write_text(
        f"lab,remark,answer\n{names['L04']},Subcontracted to {names['L05']},{aliases['L06']} agrees\n"
        f"{mark()},A published remark,\n"
    )
    update(home)
    freeze(home, "water", "R1")
    with (folder / "decisions.csv").open("a") as decisions:
        decisions.write(f"{aliases['L05']},B,,exclude,{mark('L05')},,\n")
    update(home)
    issue(home, "water", "R1", f"{names['L08']} asked", lambda _: None, print)
    return home


def posted(home, protocol, out):
    """Mail and certificates, unpacked into a folder for each laboratory."""
    for kind in ("forms", "reports"):
        for draft in mail.write_drafts(home, mail.prepare(home, "water", "R1", kind)):
            message = email.message_from_bytes(draft.read_bytes(), policy=email.policy.default)
            (out / draft.stem).mkdir(parents=True, exist_ok=True)
            parts = attached(message) | {f"{kind}.txt": f"{message.items()} {text_of(message)}".encode()}
            for name, content in parts.items():
                if name != "report.pdf":  # It is read once, in the issue's folder.
                    (out / draft.stem / name).write_bytes(content)
    for path in write_certificates(home, "water", performance=protocol in ("szk", "cepi-cts")).paths:
        path.rename(out / path.parent.name / path.name)


def words_in(path):
    if path.suffix == ".xlsx":
        with zipfile.ZipFile(path) as book:
            return " ".join(book.read(name).decode() for name in book.namelist())
    raw = path.read_bytes().decode(errors="replace")
    return f"{pdf_text(path)} {raw}" if path.suffix == ".pdf" else raw


@pytest.mark.parametrize(
    ("seed", "protocol"), list(enumerate(["szk", "cepi-cts", "cen-tr-10345", "tappi-t1200"]))
)
def test_no_marker_reaches_another_laboratory(tmp_path, seed, protocol):
    mark = Markers(seed)
    home = planted(tmp_path, protocol, mark)
    folder = home.reports / "water" / "R1" / "issue-2"
    posted(home, protocol, folder / "labs")
    any_marker, suffixes = re.compile("|".join(mark.owners).lower()), set()
    for path in (path for path in folder.rglob("*") if path.is_file()):
        reader = path.parent.name if path.parent != folder else "everyone"
        found = set(any_marker.findall(f"{path.relative_to(folder)} {words_in(path)}".lower()))
        assert {word for word in found if reader not in (mark.owners[word.capitalize()] or "")} == set(), path
        suffixes.add(path.suffix)
    assert suffixes == {".html", ".pdf", ".xlsx", ".txt"}

    report, workbook = words_in(folder / "report.html"), words_in(folder / "tables.xlsx")
    assert "Subcontracted to a laboratory" in report and "a laboratory asked" in report
    assert "Confirmed by a laboratory" in report and "Excluded by the coordinator" in report
    assert report.count("Not a laboratory") == 4
    assert "555 0100" not in report + workbook
    assert "Shared method" in workbook and "Declared method" in workbook
    own = words_in(folder / "labs" / "L02" / "report-L02.html")
    assert "phone 555 0100" in own and "as another laboratory says" in own
