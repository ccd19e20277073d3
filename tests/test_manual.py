import re
import runpy
from pathlib import Path

import pytest

from ilc_ops.settings.protocols import NAMES
from pipelines.cli import COMMANDS

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]


def test_the_page_of_settings_is_current():
    page = runpy.run_path(str(ROOT / "scripts" / "settings_page.py"))["page"]
    assert (ROOT / "docs" / "settings.md").read_text(encoding="utf-8") == page()


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    targets = re.findall(r"\]\((?!https?:)([^)#]+)", page.read_text(encoding="utf-8"))
    assert [target for target in targets if not (page.parent / target).exists()] == []


def test_every_protocol_and_command_is_described():
    assert sorted(page.stem for page in PAGES if page.parent.name == "protocols") == list(NAMES)
    listed = re.findall(r"^\| `ilc (\w+)", (ROOT / "docs" / "interface.md").read_text(encoding="utf-8"), re.M)
    assert listed == list(COMMANDS)
