"""Late and missing laboratories, and decisions that a retest has overtaken."""

import datetime


def test_late_results_count_and_silent_laboratories_are_named(office, arrive):
    office.configure("[rounds.R2]\ndeadline = 2026-04-30\n[labs.Declared]")
    office.send("R1/a.csv", A=1, Former=1)
    # The deadline's last minute where the provider is, though already 1 May in UTC.
    office.write("R2/a.csv", "property,lab,value,date\nPb,A,1,2026-04-02\nPb,B,2,2026-04-02\n")
    arrive("2026-04-30T23:59:00-05:00").send("R2/b.csv", B=3, C=4, D="1o")
    arrive("2026-05-01T00:01:00-05:00")
    assert office.values("R2") == {"A": 1, "B": 3, "C": 4}
    assert office.rows("participation", "lab", "status", round="R2") == [
        ("A", "reported"),
        ("B", "late"),
        ("C", "late"),
        ("D", "held"),
        ("Declared", "not reported"),
        ("Former", "not reported"),
    ]
    assert office.rows("result_history", "value", late=True) == [(3,), (4,)]
    assert office.rows("findings", "lab", code="late") == [("B",), ("C",)]
    assert office.rows("findings", "round", "lab", code="not-reported") == [
        ("R2", "Declared"),
        ("R2", "Former"),
    ]
    assert office.rows("result_history", "date", "received_at", round="R2", lab="A") == [
        (datetime.date(2026, 4, 2), datetime.datetime(2026, 5, 1, 4, 59, tzinfo=datetime.UTC))
    ]

    office.configure("[rounds.R2]\ndeadline = 2026-05-01")
    assert office.take_in().rows("result_history", "value", late=True) == []


def test_results_sent_on_time_do_not_become_late_by_being_sent_again(office, arrive):
    office.configure("[rounds.R1]\ndeadline = 2026-04-30")
    office.send("R1/a.csv", A=1, B=2)
    arrive("2026-04-01T12:00:00Z").send("R1/a.csv", A=1, B=2, C=3)
    arrive("2026-05-02T12:00:00Z").send("R1/b.csv", A=1)
    assert arrive("2026-05-03T12:00:00Z").rows("participation", "lab", status="late") == [("C",)]


def test_a_file_is_received_when_it_reaches_the_inbox_not_when_a_run_sees_it(office):
    office.send("R1/a.csv", A=1)
    sent = datetime.datetime.now(datetime.UTC)
    ((received,),) = office.take_in().rows("submissions", "received_at")
    assert sent - datetime.timedelta(minutes=1) < received <= sent


def test_a_retest_under_a_decision_asks_whether_it_still_stands(office):
    def asked():
        return office.take_in().rows("findings", "lab", "source_file", code="decision-on-replaced-results")

    office.send("R1/a.csv", A=1, B=2, C=3)
    office.take_in().send("R1/before.csv", A=4)
    office.take_in().decide("r1,pb,,,a,,,exclude,Contaminated,,", "R1,Cd,,,B,,,exclude,Other property,,")
    assert asked() == []
    office.send("R1/same.csv", A=4)
    assert asked() == []
    office.send("R1/retest.csv", A=5, B=6)
    assert asked() == [("A", "R1/retest.csv")]
    assert asked() == office.take_in(full=True).rows(
        "findings", "lab", "source_file", code="decision-on-replaced-results"
    )
    office.decide("r1,pb,,,a,,,exclude,Contaminated,,2026-06-01")
    assert asked() == []
