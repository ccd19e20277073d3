"""When results came, what lateness does, and "not tested"."""

import datetime

import pytest

from ilc_ops import InputError
from tests.warehouse.record.forms import SCHEME, current, edit, fill, own
from warehouse import issuing, record

DUE = f"{SCHEME}[rounds.R1]\ndeadline = 2026-04-30\n"
NOTHING = {"Lead": ("not tested", "not tested"), "Zinc": ("Not tested", None)}


def late(office):
    found = office.take_in().rows("participation", "lab", status="late")
    assert sorted(set(office.rows("result_history", "lab", late=True, status="current"))) == found
    return [lab for (lab,) in found]


def receive(office, path, when, **more):
    kind = datetime.datetime if "T" in when else datetime.date
    return record.receive(office.home, path, kind.fromisoformat(when), **more)


def test_the_day_of_receipt_is_the_day_in_the_schemes_zone(begun, arrive):
    fill(begun, "R1/L4.xlsx", "L4")
    assert late(arrive("2026-04-30T22:30:00Z")) == []
    begun.configure(f'zone = "Europe/Prague"\n{DUE}')  # Two hours ahead in summer.
    assert late(begun) == ["L4"]
    receive(begun, "L4.xlsx", "2026-04-30T23:59")
    assert late(begun) == []
    assert begun.rows("participation", "received_at", lab="L4") == [
        (datetime.datetime(2026, 4, 30, 21, 59, tzinfo=datetime.UTC),)
    ]
    receive(begun, "L4.xlsx", "2026-04-30T18:30-04:00")
    assert late(begun) == ["L4"]
    receive(begun, "L4.xlsx", "2026-04-30")
    begun.configure(f'zone = "Pacific/Kiritimati"\n{DUE}')
    assert late(begun) == []


def test_the_true_date_follows_a_file_through_edits_and_moves(begun, arrive):
    fill(begun, "L4.xlsx", "L4")
    edit(arrive("2026-05-04T09:00:00Z"), "L4.xlsx", Lead=(11, 11.5))
    assert late(arrive("2026-05-05T09:00:00Z")) == ["L4"]
    receive(begun, "L4.xlsx", "2026-04-29", version=1)
    assert begun.take_in().rows("participation", "late_results", lab="L4") == [(2,)]
    receive(begun, "L4.xlsx", "2026-04-30")
    begun.move("L4.xlsx", "R1/renamed.xlsx")
    assert late(begun) == []


def test_dating_an_edited_file_dates_what_the_edit_left_but_not_another_laboratorys(begun, arrive):
    fill(begun, "results.xlsx", "L5")
    fill(arrive("2026-05-03T09:00:00Z"), "results.xlsx", "L4")
    edit(arrive("2026-05-04T09:00:00Z"), "results.xlsx", Lead=(11, 11.5))
    receive(begun, "results.xlsx", "2026-04-30")
    assert late(begun) == ["L5"]
    receive(begun, "results.xlsx", "2026-05-06")
    assert begun.take_in().rows("participation", "late_results", lab="L4") == [(4,)]


def test_a_date_that_cannot_be_true_is_refused(begun):
    entries = sorted(begun.home.ledger.rglob("*"))
    with pytest.raises(InputError, match="still to come"):
        receive(begun, "L1.xlsx", "2999-01-01")
    with pytest.raises(InputError, match="has 1 version"):
        receive(begun, "L1.xlsx", "2026-04-01", version=2)
    assert sorted(begun.home.ledger.rglob("*")) == entries


def test_late_results_can_be_scored_and_stay_out_of_the_consensus(begun, arrive, ilc):
    def lead():
        assigned = begun.published("assigned_values").filter(property="Lead")
        scores = begun.published("scores").filter(property="Lead", lab="L4")
        return assigned["labs"].item(), assigned["assigned_value"].item(), scores["z"].item()

    method = 'late = "exclude"\nassigned.method = "mean"\nscoring.sd = "given"\n'
    begun.configure(method + DUE)
    (begun.folder / "values.csv").write_text("round,property,level,sd_pt\n,,,0.5\n")
    fill(begun, "R1/L4.xlsx", "L4")
    arrive("2026-05-02T09:00:00Z").run()
    # The means are 10.3125, 10.5625, 10.8125 and, of L4, 11.0625.
    left_out, counted = pytest.approx((3, 10.5625, 1)), pytest.approx((4, 10.6875, 0.75))
    assert lead() == left_out
    frozen = issuing.freeze(begun.home, "water", "R1").read("decisions")
    assert frozen.select("lab", "reason").rows() == [("L4", "Received after the deadline of 2026-04-30")]

    begun.decide("R1,Lead,,,L4,,,keep,The courier was at fault,,")
    begun.run()
    assert lead() == counted
    assert begun.published("lab_stats").filter(retained=False).select("property", "lab").rows() == [
        ("Zinc", "L4")
    ]

    begun.decide()
    ilc("received", "L4.xlsx", "30 April", "--home", begun.home.root, status=2)
    said = ilc("received", "L4.xlsx", "2026-04-30", "--reason", "Mail", "--home", begun.home.root).stderr
    assert "R1/L4.xlsx of water as received 2026-04-30 (was 2026-05-02)" in said
    assert lead() == counted


def test_not_tested_is_an_answer_and_an_empty_form_is_none(begun):
    fill(begun, "R1/L4.xlsx", "L4", NOTHING)
    edit(begun, "R1/L4.xlsx", remarks="The instrument is down")
    fill(begun, "R1/L5.xlsx", "L5", {"Lead": (None, "-")})
    edit(begun, "R1/L3.xlsx", Zinc=NOTHING["Zinc"])
    assert begun.take_in().rows("participation", "lab", "status", "not_tested")[2:] == [
        ("L3", "reported", 1),
        ("L4", "not tested", 2),
        ("L5", "not reported", 0),
    ]
    assert begun.rows("not_tested", "lab", "property") == [("L3", "Zinc"), ("L4", "Lead"), ("L4", "Zinc")]
    assert begun.rows("findings", "lab", code="not-reported") == [("L5",)]
    assert begun.rows("remarks", "lab", "remark") == [("L4", "The instrument is down")]
    assert begun.rows("submissions", "status", source_file="R1/L4.xlsx") == [("current",)]

    edit(begun, "R1/L4.xlsx", lab="L5")
    assert begun.take_in().rows("participation", "status", "lab")[:2] == [
        ("not reported", "L4"),
        ("not tested", "L5"),
    ]
    begun.withdraw("R1/L4.xlsx")
    assert begun.take_in().rows("not_tested", "lab") == [("L3",)]


def test_not_tested_takes_no_result_away(begun):
    fill(begun, "R1/correction.xlsx", "L1", NOTHING | {"Lead": (9, 9.5)})
    assert current(begun.take_in(), "L1") == own("L1") | {"Lead": (9, 9.5)}
    assert begun.rows("findings", "lab", "property", code="not-tested-but-reported") == [("L1", "Zinc")]
    assert begun.rows("not_tested", "lab") == []


def test_a_file_can_be_dated_by_its_bare_name_before_any_run_has_seen_it(begun, arrive):
    arrive("2026-05-04T09:00:00Z")
    fill(begun, "R1/L4.xlsx", "L4")
    fill(begun, "R1/L5.xlsx", "L5")
    receive(begun, "L4.xlsx", "2026-04-30")
    assert late(begun) == ["L5"]
