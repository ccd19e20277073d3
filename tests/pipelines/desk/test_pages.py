"""The pages and their forms, without a browser."""

import re
import tarfile
import threading
from dataclasses import replace
from urllib.parse import urlsplit

import pytest

from ilc_ops.settings.protocols import NAMES
from pipelines.desk.visit import link
from tests.conftest import ROOT
from tests.desks import served
from tests.homes import SMALL, ask, contents, copy_of, new_home, update
from warehouse import issuing, release
from warehouse.home import Home

pytestmark = pytest.mark.usefixtures("plain_runs")
NAME = SMALL.round_name(2)
PLACE = {"scheme": "water", "round": NAME}
ROUND, ISSUE = link("/round", **PLACE), link("/issue", **PLACE)
MEASURAND = link("/measurand", **PLACE, property="P001", level="M1")
MARKUP = "A<u x='\"&>"


@pytest.fixture
def client(built, tmp_path):
    with served(copy_of(built, tmp_path / "home")) as client:
        yield client


def crawl(client, start="/", each=2):
    """Every page that links lead to, but only a few of each kind."""
    found, waiting = {}, [start]
    while waiting:
        address = waiting.pop(0)
        path = urlsplit(address).path
        if address not in found and sum(urlsplit(it).path == path for it in found) < each:
            found[address] = client.get(address)
            assert found[address].status == 200, (address, found[address].text[-900:])
            waiting += [it for it in found[address].links() if not it.startswith("/static")]
    return found


def change(client, **fields):
    """The preview, and the page after it is saved."""
    kind = "values" if fields["do"] == "give" else fields.get("kind", "decisions")
    fields["seen"] = client.get(link("/edit", scheme="water", file=kind)).hidden("seen")
    preview = client.post(MEASURAND, **fields)
    assert preview.problems() == {}
    return preview, client.post(MEASURAND, basis=preview.hidden("basis"), **fields)


def seen_list(client):
    return client.get(link("/checklist", **PLACE, issuing=1)).hidden("seen")


def test_every_page_opens_under_every_protocol_and_changes_nothing(tmp_path):
    small = replace(SMALL, properties=1)
    own = {"cepi-cts": {"pretest_labs": 5}, "cen-tr-10345": {"staggered": True}}
    for name in NAMES:
        home = new_home(tmp_path, [1], f'protocol = "{name}"\n', name, replace(small, **own.get(name, {})))
    update(home)
    before = contents(tmp_path)
    with served(home) as client:
        for name in NAMES:
            opened = crawl(client, link("/round", scheme=name, round=SMALL.round_name(1)), each=1)
            assert {"/measurand", "/score", "/lab", "/file", "/issue", "/checklist"} <= {
                urlsplit(it).path for it in opened
            }
            address = next(it for it in opened if it.startswith("/measurand"))
            assert "If you" in client.post(address, do="exclude", cell="main:L01", reason="Spilt").text
    assert contents(tmp_path) == before


def test_a_store_of_the_first_format_opens(tmp_path):
    with tarfile.open(ROOT / "tests/warehouse/format-1.tar.gz") as stored:
        stored.extractall(tmp_path, filter="data")
    with served(Home(next(tmp_path.rglob("schemes")).parent)) as client:
        assert {"/measurand", "/lab", "/score", "/issue"} <= {urlsplit(it).path for it in crawl(client)}


def test_users_text_stays_text(tmp_path):
    home = new_home(
        tmp_path, [], f"protocol = 'szk'\ninput.columns.lab = 'D'\nreport.title = '''{MARKUP}'''\n"
    )
    cell = MARKUP.replace('"', '""')
    rows = [f'"{cell}","{cell}","{cell}","{cell}{lab}",{10 + lab / 9:.2f},"{cell}"' for lab in range(6)]
    (home.inbox("water") / f"{MARKUP}.csv").write_text(
        "\n".join(["round,property,level,lab,value,remark", *rows])
    )
    (home.inbox("water") / f"{MARKUP} held.csv").write_text(f'lab,"{cell}"\nA,"{cell}"')
    update(home, status=3)
    with served(home) as client:
        opened = crawl(client)
        address = next(it for it in opened if it.startswith("/measurand"))
        fields = {"do": "exclude", "cell": f"main:{MARKUP}1", "reason": MARKUP, "by": MARKUP}
        opened["preview"] = client.post(address, **fields)
        opened["saved"] = client.post(address, basis=opened["preview"].hidden("basis"), **fields)
        opened["missing"] = client.get(link("/lab", scheme="water", lab=MARKUP))
    assert "Decided so far" in opened["saved"].text and len(opened) > 15
    for address, answer in opened.items():
        if address.startswith("/received"):
            assert answer.headers["content-disposition"].startswith("attachment")
        else:
            assert "<u x" not in answer.text and "x='\"" not in answer.text, address


def test_a_value_is_previewed_saved_changed_and_undone(client):
    def assigned():
        where = f"round = '{NAME}' AND property = 'P001' AND level = 'M1'"
        return ask(client.home, f"SELECT assigned_value, method FROM assigned_values WHERE {where}")[0]

    consensus = assigned()
    preview, saved = change(client, do="give", assigned_value=1e6, sd_pt=1)
    assert preview.text.count("■ ") >= 7 and "signals changed" in saved.text
    assert assigned() == (1e6, "given")
    change(client, do="give", assigned_value=1.286)
    assert assigned() == (1.286, "given")
    change(client, do="revoke", kind="values", row=2)
    assert assigned() == consensus


def test_a_typed_value_is_read_as_meant_or_refused(client):
    for text, words in (("1,250", "1.250 or 1250"), ("1.250,5", "not a number"), ("5 %", "no unit or %")):
        assert words in client.post(MEASURAND, do="give", assigned_value=text).problems()["assigned_value"]
    for text, number in (("1,25", 1.25), ("0,125", 0.125)):
        change(client, do="give", assigned_value=text)
        assert ask(client.home, "SELECT assigned_value FROM assigned_values WHERE method = 'given'") == [
            (number,)
        ]


def test_the_score_beside_a_signal_is_the_one_that_gave_it(tmp_path):
    home = new_home(tmp_path, [], 'protocol = "iso-13528"\nscoring.verdict = "zeta"\nreport.pdf = false\n')
    rows = [f"{NAME},P001,M1,L{lab},{10 + lab / 10},mg/L,0.06" for lab in range(7)]
    header = "round,property,level,lab,value,unit,expanded_uncertainty"
    (home.inbox("water") / "all.csv").write_text("\n".join([header, *rows]))
    update(home)
    with served(home) as client:
        refused = client.post(MEASURAND, do="give", assigned_value=10, unit="mg/kg")
        assert "cannot be converted" in refused.problems()["give"]
        change(client, do="give", assigned_value=10, u_assigned=0.04, sd_pt=1)
        client.post(ISSUE, do="issue", sure="yes", seen=seen_list(client))
        again = client.post(ISSUE, do="issue", sure="yes", seen=seen_list(client))
        assert "issued already, as version 1" in again.problems()["issue"]
        change(client, do="give", assigned_value=10.2, u_assigned=0.04, sd_pt=1)
        changes, lab = client.get(ISSUE).text, client.get(link("/lab", scheme="water", lab="L6")).text
    # For L6, ζ = 0.6 / √(0.03² + 0.04²) = 12 as issued, and 0.4 / 0.05 = 8 now. Its z were 0.6 and 0.4.
    assert all(words in changes for words in ("ζ as issued", ">12.00<", "ζ now", ">8.00<"))
    assert "ζ by property and round" in lab and "■\xa08.0" in lab


def test_errors_stand_beside_their_cause(client):
    before = contents(client.home.root)
    assert list(client.post(MEASURAND, do="exclude", reason="Spilt").problems()) == ["cell"]
    assert list(client.post(MEASURAND, do="keep", cell="main:L01", reason=" ").problems()) == ["reason"]
    assert list(client.post(MEASURAND, do="give", assigned_value="nan").problems()) == ["assigned_value"]
    assert "is not above 0" in client.post(MEASURAND, do="give", sd_pt=-1).problems()["give"]
    assert list(client.post(ISSUE, do="issue").problems()) == ["sure"]
    assert list(
        client.get(link("/file", scheme="water", file=f"{NAME}.csv", more="acros = 1")).problems()
    ) == ["choices"]
    editor = link("/edit", scheme="water", file="scheme")
    refused = client.post(editor, do="save", seen=client.get(editor).hidden("seen"), text='protocol = "sk"')
    assert "Did you mean 'szk'" in refused.problems()["save"] and "protocol = &#34;sk&#34;" in refused.text
    assert contents(client.home.root) == before


def test_a_broken_file_can_be_mended_from_the_desk(client):
    (client.home.schemes / "water/decisions.csv").write_text("lab,action,reason\nL01,exlude,Spilt\n")
    editor = link("/edit", scheme="water", file="decisions")
    assert editor in client.get(ROUND).links()
    text = "lab,action,reason\r\nL01,exclude,Spilt\r\n"
    client.post(editor, do="save", seen=client.get(editor).hidden("seen"), text=text)
    assert "It covers more than this measurand" in client.get(MEASURAND).text


def test_a_preview_is_not_saved_over_other_files_or_results(client):
    fields = {"do": "exclude", "cell": "main:L01", "reason": "Spilt"}
    basis, path = (
        client.post(MEASURAND, **fields).hidden("basis"),
        client.home.schemes / "water/decisions.csv",
    )
    client.upload("water", NAME, "L02.csv", b"lab,property,level,value\nL02,P001,M1,5")
    update(client.home)
    again = client.post(MEASURAND, basis=basis, **fields)
    assert "nothing was saved" in again.text and not path.exists()
    path.write_text("action,reason\n")
    assert (
        "changed meanwhile"
        in client.post(MEASURAND, basis=again.hidden("basis"), **fields).problems()["exclude"]
    )
    assert path.read_text() == "action,reason\n"


def test_a_run_at_the_same_moment_loses_nothing(client):
    fields = {"do": "exclude", "cell": "main:L01", "reason": "Spilt"}
    nightly = threading.Thread(target=update, args=[client.home])
    with client.home.lock():
        nightly.start()
        assert client.get(link("/checklist", **PLACE)).status == 202
        assert (
            client.upload("water", NAME, "L99.csv", b"lab,property,level,value\nL99,P002,M1,5").status == 201
        )
        saving = client.send(MEASURAND, basis=client.post(MEASURAND, **fields).hidden("basis"), **fields)
        assert "is under way" in client.get(ROUND).text
    nightly.join()
    assert client.follow(saving).problems() == {}
    assert ask(client.home, "SELECT lab, reason FROM decisions") == [("L01", "Spilt")]
    assert ask(client.home, "SELECT value FROM results WHERE lab = 'L99'") == [(5,)]


def test_a_file_never_takes_the_place_of_another_unasked(client):
    def send(lab, value, taken=""):
        return client.upload(
            "water", NAME, "Results.csv", f"lab,property,level,value\n{lab},P001,M1,{value}", taken
        )

    assert [send("A1", 1).status, send("A1", 1).status, send("A2", 2).status] == [201, 201, 409]
    assert "would be lost" in send("A1", 3, "replace").text
    assert send("A2", 2, "both").text == f"{NAME}/Results (2).csv"
    assert "2 files taken in" in client.post(ROUND, do="run").text
    assert send("A1", 3, "replace").status == 201
    page = link("/file", scheme="water", file=f"{NAME}/Results (2).csv")
    assert "Withdrew" in client.post(page, do="withdraw", withdraw="Of another scheme").text
    assert ask(client.home, "SELECT lab, value FROM results WHERE lab LIKE 'A%'") == [("A1", 3)]


def test_a_table_of_unknown_words_is_read_by_its_roles(client):
    client.upload("water", NAME, "odd.csv", "Mätningar;;\nVem;Vad;Svar\nX1;P001;4,5\nX2;P001;4,7\n".encode())
    roles = {"role.A": "lab", "role.B": "property", "role.C": "value"}
    address = link("/file", scheme="water", file=f"{NAME}/odd.csv", header_row=2, **roles)
    shown = client.get(address)
    assert "2 results of 2 laboratories" in shown.text
    client.upload("water", NAME, "like it.csv", b"Vem;Vad;Svar\nX3;P001;4,9\n")
    client.post(address, do="save", seen=shown.hidden("seen"), settings=shown.hidden("settings"))
    assert ask(client.home, "SELECT value FROM results WHERE lab LIKE 'X%' ORDER BY lab") == [
        (4.5,),
        (4.7,),
        (4.9,),
    ]


def test_only_what_was_seen_is_issued_and_then_amended(client):
    seen = seen_list(client)
    change(client, do="exclude", cell="main:L01", reason="Spilt")
    assert "since you saw it" in client.post(ISSUE, do="issue", sure="yes", seen=seen).problems()["issue"]
    assert issuing.versions(client.home, "water") == {}
    client.post(ISSUE, do="issue", sure="yes", seen=seen_list(client))
    assert "L01.eml" in client.post(ISSUE, do="mail", kind="reports").text
    change(client, do="keep", cell="main:L01", reason="Not spilt after all")
    assert "What an amendment would change" in client.get(ISSUE).text
    amended = client.post(ISSUE, do="issue", sure="yes", seen=seen_list(client), reason="One result is back")
    assert "Issued, version 2" in amended.text and "L01.eml" not in amended.text
    assert "Not spilt" in client.get(link("/score", **PLACE, lab="L01", property="P001", issued=1)).text


def test_texts_deadlines_and_accepted_points_end_in_the_settings(client):
    path = client.home.schemes / "water/scheme.toml"
    path.write_text(f"# Mine\n{path.read_text()}issue.strict = true\n[labs.L77]\n")
    texts = link("/settings", scheme="water")
    client.post(texts, do="texts", seen=client.get(texts).hidden("seen"), provider='The "Provider"')
    client.post(ROUND, do="deadline", seen=client.get(texts).hidden("seen"), deadline="2999-01-31")
    assert (
        "issue.strict"
        in client.post(ISSUE, do="issue", sure="yes", seen=seen_list(client)).problems()["issue"]
    )
    assert "expected" in re.findall(
        'name="topic" value="(.*?)"', client.get(link("/checklist", **PLACE, issuing=1)).text
    )
    client.post(ISSUE, do="accept", topic="expected", seen=client.get(texts).hidden("seen"))
    scheme = release.required(client.home).scheme("water").for_round(NAME)
    assert (scheme.report.provider, scheme.issue.accept) == ('The "Provider"', ("expected",))
    assert str(scheme.rounds[NAME].deadline) == "2999-01-31" and path.read_text().startswith("# Mine\n")
