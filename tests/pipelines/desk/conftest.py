import pytest

from pipelines.actions import running
from tests.homes import new_home, update


@pytest.fixture(scope="module")
def built(tmp_path_factory):
    """Two simulated rounds. Tests that change it take a copy."""
    home = new_home(tmp_path_factory.mktemp("built"), settings='protocol = "szk"\nreport.pdf = false\n')
    update(home)
    return home


@pytest.fixture
def plain_runs(monkeypatch):
    """The same stages, without the seconds that Dagster takes. The journey has those."""
    monkeypatch.setattr(running, "run", lambda home, **_: running.run_plain(home, reports=False))
