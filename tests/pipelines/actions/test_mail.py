"""From a pasted list to the laboratories' mailboxes."""

import email
import email.policy
import io

import openpyxl
import pytest
from pypdf import PdfReader

from ilc_ops import InputError, intake
from pipelines.actions import forms, mail, scaffold
from pipelines.actions.addressees import chosen
from pipelines.actions.lists import save_list
from pipelines.actions.mail import sending
from pipelines.incremental import reporting
from tests.homes import update
from tests.postbox import PASSWORD, attached, certificate, serving, text_of
from warehouse import issuing, record
from warehouse.deliveries import Deliveries
from warehouse.home import Home

NAMES = dict(
    zip([f"L0{n}" for n in range(1, 7)], ["Alder", "Březová", "Cedar", "Dogwood", "Elm", "Fir"], strict=True)
)
SETTINGS = """
protocol = "iso-13528"
assigned.method = "median"
[report]
title = "Metals in water"
provider = "Example Proficiency Services"
[rounds.R1]
deadline = 2099-04-30
"""


def address(lab):
    return f"{lab.lower()}@example.org"


def new_home(root, port=None, user="", settings=SETTINGS, labs=None):
    home = Home(root / "home")
    scaffold.new_scheme(home, "water", settings)
    rows = [f"{lab}\t{name} Institute\t{address(lab)}" for lab, name in NAMES.items()]
    save_list(home, "water", "labs", labs or "\r\n".join(["Code\tLaboratory\tE-mail", *rows]))
    save_list(home, "water", "properties", "Analyte\tUnit\tsd_pt\nLead\tµg/L\t5 %\n")
    server = f'host = "127.0.0.1"\nport = {port}\n{user}' if port else ""
    home.settings_file.write_text(f'[mail]\nsender = "PT office <pt@example.org>"\n{server}')
    return home


def post(home, kind, again=False, **options):
    return mail.send(home, mail.prepare(home, "water", "r1", kind, **options), again)


def answer(home, lab, form, value):
    book = openpyxl.load_workbook(io.BytesIO(form))
    book.active["D15"], book.active["E15"] = value - 0.1, value + 0.1
    book.save(home.inbox("water") / f"{lab}.xlsx")


def issue(home, reason=None):
    update(home)
    return reporting.write_issue(home, "water", "R1", issuing.freeze(home, "water", "R1", reason).version)


def each_once(received, labs):
    """The messages by laboratory, none of which shows anything of another's."""
    assert sorted(to for to, _ in received) == [[address(lab)] for lab in labs]
    messages = {to[0][:3].upper(): message for to, message in received}
    for lab, message in messages.items():
        assert message["To"] == address(lab)
        assert NAMES[lab] in text_of(message)
        seen = " ".join([*map(str, message.values()), text_of(message), *attached(message)])
        for other in NAMES.keys() - {lab}:
            assert not [mark for mark in (other, address(other), NAMES[other]) if mark in seen]
    return messages


def test_each_laboratory_gets_exactly_its_own_mail_once(tmp_path, monkeypatch, ilc):
    context, trusted = certificate(tmp_path)
    monkeypatch.setenv("SSL_CERT_FILE", str(trusted))
    monkeypatch.setenv("ILC_MAIL_PASSWORD", PASSWORD)
    with serving(starttls=context) as box:
        home = new_home(tmp_path, box.port, 'user = "office"')

        box.refused = {address("L02")}
        done = ilc("mail", "water", "R1", "forms", "--send", "--home", home.root, status=3)
        assert "not sent to L02: l02@example.org: the server said 550 No such mailbox" in done.stderr
        box.refused = set()
        assert post(home, "forms").sent == ["L02"]
        blank = {lab: attached(each)[f"R1_{lab}.xlsx"] for lab, each in each_once(box.take(), NAMES).items()}

        values = dict(zip(NAMES, (10.0, 10.1, 9.9, 10.2, 9.8, 100.0), strict=True))
        for lab in list(NAMES)[:4]:
            answer(home, lab, blank[lab], values[lab])
        with pytest.raises(InputError, match="Run `ilc run` first"):
            post(home, "reminders")
        update(home)
        post(home, "reminders"), post(home, "reminders")
        for lab, message in each_once(box.take(), ["L05", "L06"]).items():
            assert "The deadline is 2099-04-30." in text_of(message)
            answer(home, lab, attached(message)[f"R1_{lab}.xlsx"], values[lab])
        update(home)
        assert mail.prepare(home, "water", "R1", "reminders").letters == []
        with pytest.raises(InputError, match="has not been issued"):
            post(home, "reports")

        for version, reason in enumerate((None, "A result was copied wrongly."), 1):
            folder = issue(home, reason)
            box.drop_after = 3
            assert list(post(home, "reports").failed) == ["L04", "L05", "L06"]
            box.drop_after = None
            assert post(home, "reports").earlier == ["L01", "L02", "L03"]
            assert post(home, "reports").sent == []
            messages = each_once(box.take(), NAMES)
            for lab, message in messages.items():
                files = attached(message)
                assert files == {
                    f"report-{lab}.pdf": (folder / "labs" / lab / f"report-{lab}.pdf").read_bytes(),
                    "report.pdf": (folder / "report.pdf").read_bytes(),
                }
                page = PdfReader(io.BytesIO(files[f"report-{lab}.pdf"])).pages[0].extract_text()
                assert f"Issue {version}" in page
                assert [name for name in NAMES.values() if name in page] == [NAMES[lab]]
            answer(home, "L06", blank["L06"], 10.0)
        # z was (100 − 10.05) / 0.5025 and is now 0; the others' stay within ± 0.5.
        assert [lab for lab, each in messages.items() if "signal has changed" in text_of(each)] == ["L06"]
        # The amended report is the round's second, and the subject numbers it so.
        assert "amended report (issue 2)" in messages["L01"]["Subject"]
    sent = [each.mailing for each in Deliveries(home, "water", "R1").entries if each.status == "sent"]
    assert sent == ["forms"] * 6 + ["reminders"] * 2 + ["reports-1"] * 6 + ["reports-2"] * 6


def test_only_the_refused_one_of_two_addresses_is_tried_again(tmp_path):
    with serving() as box:
        home = new_home(
            tmp_path, box.port, labs="lab,email\nA,a@example.org; QA <b@example.org>\nB,\nC,c(at)x"
        )
        box.refused = {"b@example.org"}
        done = post(home, "forms")
        assert "no email" in done.failed["B"]
        assert "'c(at)x' is not a mail address" in done.failed["C"]
        box.refused = set()
        with Deliveries(home, "water", "R1").path.open("ab") as record:
            record.write(b'{"at":"20')  # Torn by a power cut.
        post(home, "forms"), post(home, "forms"), post(home, "forms", again=True)
        (first, one), (second, same), (both, new) = box.take()
    assert (first, second, both) == (["a@example.org"], ["b@example.org"], first + second)
    assert one["Message-ID"] == same["Message-ID"] != new["Message-ID"]


@pytest.mark.parametrize("fault", ["untrusted", "another name", "password", "no password", "no TLS", "down"])
def test_nothing_goes_to_a_server_that_cannot_be_trusted(tmp_path, monkeypatch, fault):
    context, trusted = certificate(
        tmp_path, "DNS:mail.example.org" if fault == "another name" else "IP:127.0.0.1"
    )
    if fault != "untrusted":
        monkeypatch.setenv("SSL_CERT_FILE", str(trusted))
    monkeypatch.setenv("ILC_MAIL_PASSWORD", {"password": "wrong", "no password": ""}.get(fault, PASSWORD))
    monkeypatch.setattr(sending, "_on_this_machine", lambda line: False)
    causes = {
        "password": "535",
        "no password": "ILC_MAIL_PASSWORD",
        "no TLS": "offers no TLS",
        "down": "refused",
    }
    with serving(starttls=None if fault == "no TLS" else context) as box:
        home = new_home(tmp_path, box.port, 'user = "office"')
        if fault != "down":
            with pytest.raises(InputError, match=causes.get(fault, "certificate is not trusted")):
                post(home, "forms")
    if fault == "down":
        with pytest.raises(InputError, match=r"Nothing was sent.*refused"):
            post(home, "forms")
    assert box.received == Deliveries(home, "water", "R1").entries == []


def test_tls_from_the_start_is_verified_too(tmp_path, monkeypatch):
    context, trusted = certificate(tmp_path)
    with serving(tls=context) as box:
        monkeypatch.setattr(sending, "TLS_PORT", box.port)
        home = new_home(tmp_path, box.port)
        with pytest.raises(InputError, match="not trusted"):
            post(home, "forms")
        monkeypatch.setenv("SSL_CERT_FILE", str(trusted))
        assert post(home, "forms").sent == list(NAMES)


@pytest.mark.parametrize(
    "name", ["A\\r\\nBcc: x@example.org", "=?utf-8?q?A=0D=0ABcc:_x@example.org?=", "A\\u2028Bcc: x"]
)
def test_no_name_or_subject_adds_a_header(tmp_path, name):
    settings = f"""{SETTINGS}
        [labs.A]
        name = "{name}"
        email = "a@example.org"
        [labs.B]
        email = "b@example.org\\nBcc: x@example.org"
        [mail.forms]
        subject = "{{name}} {name} ř"
        text = "For {{lab}} by {{deadline}}. {{}}"
    """
    home = new_home(tmp_path, settings=settings, labs="lab\nA")
    paths = mail.write_drafts(home, mail.prepare(home, "water", "R1", "forms"))
    first, second = (
        email.message_from_bytes(path.read_bytes(), policy=email.policy.default) for path in paths
    )
    usual = {"From", "Subject", "Date", "MIME-Version", "Content-Type", "X-Unsent"}
    assert (set(first), set(second)) == (usual | {"To"}, usual)
    assert len(first["Subject"].splitlines()) == 1
    assert text_of(first).strip() == "For A by 2099-04-30. {}"


def test_a_form_that_was_written_is_attached_unless_it_is_anothers(tmp_path):
    home = new_home(tmp_path)
    first, second = forms.write_forms(home, "water", "R1", ["L01", "L02"], replicates=5)
    mailing = mail.prepare(home, "water", "R1", "forms")
    assert mailing.letters[0].attachments() == [(first.name, first.read_bytes())]
    assert "2 forms written with options" in mailing.notes[0]
    second.write_bytes(first.read_bytes())
    with pytest.raises(InputError, match="is not the form of L02"):
        mail.prepare(home, "water", "R1", "forms")


def test_drafts_of_reminders_follow_who_has_reported(tmp_path):
    home = new_home(tmp_path)
    with pytest.raises(InputError, match=r"no round 'R11' to remind anybody of. Did you mean 'R1'"):
        mail.prepare(home, "water", "R11", "reminders")
    before = mail.write_drafts(home, mail.prepare(home, "water", "R1", "reminders"))
    (home.inbox("water") / "a.csv").write_text("round,lab,property,value\nR1,L01,Lead,10\nR1,l02,Lead,11\n")
    update(home)
    mail.write_drafts(home, mail.prepare(home, "water", "R1", "reminders"))
    assert sorted(before[0].parent.iterdir()) == before[2:]


def test_an_old_report_does_not_follow_its_code_to_another_laboratory(tmp_path):
    home = new_home(tmp_path, settings=SETTINGS.replace("[report]", "[report]\npdf = false"))
    rows = "".join(f"R1,{lab},Lead,{10 + at / 10},ICP\n" for at, lab in enumerate(NAMES))
    (home.inbox("water") / "a.csv").write_text(f"round,lab,property,value,method\n{rows}")
    page = issue(home) / "report.html"
    save_list(
        home, "water", "labs", "lab,name,email\nL01,Newcomer,n@example.org\nL02,Renamed,l02@example.org"
    )
    first, second, *_ = mail.prepare(home, "water", "R1", "reports").letters
    assert (first.to, second.to) == ([], ["l02@example.org"])
    assert "belonged to Alder Institute" in first.problem
    assert [name for name, _ in second.attachments()] == ["report-L02.html", "report.html"]
    page.write_text("<!doctype html>As the first release wrote it, with each laboratory's method.")
    with pytest.raises(InputError, match="ilc issue --amend"):
        mail.prepare(home, "water", "R1", "reports")


def test_an_unknown_field_in_a_text_is_named(tmp_path):
    home = new_home(tmp_path)
    home.settings_file.write_text('[mail.reports]\ntext = "Dear {nmae}"')
    with pytest.raises(
        InputError, match=r"ilc.toml: mail.reports: \{nmae\} is not a field. Did you mean 'name'\?$"
    ):
        mail.prepare(home, "water", "R1", "forms")


def test_slips_in_an_address(tmp_path):
    home = new_home(tmp_path, labs="lab,email\nA,a@example.org; A@example.org\nB,b@example")
    mailing = mail.prepare(home, "water", "R1", "forms")
    doubled, cut = mailing.letters
    assert (doubled.to, cut.to, mailing.notes) == (["a@example.org"], [], [])
    assert "'b@example' lacks the end of its domain" in cut.problem


def test_a_listed_laboratory_without_results_is_not_taken_for_a_slip(tmp_path):
    scheme = intake.load_scheme(new_home(tmp_path).scheme_folder("water"))
    with pytest.raises(InputError, match=r"'L06'. It is listed, but has no issued result"):
        chosen(scheme, ["L06"], ["L01", "L05"])


def test_a_file_that_a_failed_run_took_in_is_an_answer(tmp_path):
    home = new_home(tmp_path)
    (home.inbox("water") / "a.csv").write_text("round,lab,property,value\nR1,L01,Lead,10\n")
    update(home)
    (home.inbox("water") / "b.csv").write_text("round,lab,property,value\nR1,L02,Lead,11\n")
    record.take_in(home, intake.load_scheme(home.scheme_folder("water")))  # And nothing is published.
    assert [each.lab for each in mail.prepare(home, "water", "R1", "reminders").letters] == list(NAMES)[2:]


def test_slips_in_the_round_and_its_deadline(tmp_path):
    own = '[rounds.R0]\ndeadline = 2001-04-30\n[mail.forms]\nsubject = "Due on {deadline}"'
    home = new_home(tmp_path, settings=SETTINGS + own)
    assert mail.prepare(home, "water", "r1", "forms").notes == []
    assert mail.prepare(home, "water", "R0", "forms").notes == ["The deadline of R0, 2001-04-30, has passed."]
    with pytest.raises(InputError, match=r"mail.forms has \{deadline\}, but the round's deadline is not set"):
        mail.prepare(home, "water", "R11", "forms")
    (home.scheme_folder("water") / "scheme.toml").write_text(SETTINGS)
    assert "no round 'R11'" in mail.prepare(home, "water", "R11", "forms").notes[0]
