import pytest

from tests.warehouse.record.office import Office
from warehouse.record import inbox


@pytest.fixture
def office(tmp_path, monkeypatch):
    # Still longer than a tick of the file system's clock.
    monkeypatch.setattr(inbox, "QUIET", 0.011)
    return Office(tmp_path / "home")
