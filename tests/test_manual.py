import re
import runpy
import subprocess
import sys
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


def test_the_first_round_goes_as_it_is_told(tmp_path):
    steps = re.findall(r"```sh\n(.*?)```", (ROOT / "docs" / "first-round.md").read_text("utf-8"), re.S)
    command = f'ilc() {{ "{sys.executable}" -m pipelines.cli "$@"; }}\n{"".join(steps)}'
    done = subprocess.run(["bash", "-ec", command], cwd=tmp_path, capture_output=True, text=True, check=False)
    assert done.returncode == 0, done.stderr
    assert re.search(r"L7 .* action", done.stdout) and done.stdout.count("satisfactory") >= 7
    assert len(list((tmp_path / "pt/mail/water/2026-R1/reports").glob("*.eml"))) == 8
