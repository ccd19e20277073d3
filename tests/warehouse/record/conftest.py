import datetime

import pytest

from tests.warehouse.record import forms
from tests.warehouse.record.office import Office
from warehouse.record import inbox


@pytest.fixture
def office(tmp_path, monkeypatch):
    # Still longer than a tick of the file system's clock.
    monkeypatch.setattr(inbox, "QUIET", 0.011)
    return Office(tmp_path / "home")


@pytest.fixture
def arrive(office, monkeypatch):
    """Takes the inbox in, as if its new files had come at that time."""

    def at(moment):
        monkeypatch.setattr(inbox, "_arrival", lambda _: datetime.datetime.fromisoformat(moment))
        return office.take_in()

    return at


@pytest.fixture
def begun(office, arrive):
    """Three of five laboratories have sent their forms, well before the deadline."""
    office.configure(f"{forms.SCHEME}[rounds.R1]\ndeadline = 2026-04-30\n")
    for lab in ("L1", "L2", "L3"):
        forms.fill(office, f"R1/{lab}.xlsx", lab)
    return arrive("2026-04-01T12:00:00Z")
