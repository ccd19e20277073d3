import gc
import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[1]
# ILC_SOAK=20 gives the tests that try random cases, or a sample of them, twenty times as many.
SOAK = int(os.environ.get("ILC_SOAK", "0"))


def pytest_collection_finish():
    """As in `ilc` itself: collecting garbage among all that was imported is time lost."""
    gc.freeze()
    gc.set_threshold(50_000, 20, 20)


@pytest.fixture(scope="session")
def reference():
    """Published data that may not be shipped: $ILC_REFERENCE, or shared/reference beside the checkout."""
    folder = Path(os.environ.get("ILC_REFERENCE", ROOT.parent / "shared" / "reference"))
    if not folder.is_dir():
        stop = pytest.fail if os.environ.get("ILC_REQUIRE_REFERENCE") else pytest.skip
        stop(f"no reference data in {folder}")
    return folder


@pytest.fixture(scope="session")
def examples():
    """The worked examples that the demo ships, a folder each."""
    return ROOT / "ilc_ops" / "examples"


@pytest.fixture(scope="session")
def ilc():
    """Runs the real command in its own process. It must exit with `status` and show no traceback."""

    def run(*arguments, status=0, **options):
        command = [sys.executable, "-m", "pipelines.cli", *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, text=True, check=False, **options)
        assert "Traceback" not in done.stderr, done.stderr
        assert done.returncode == status, done.stdout + done.stderr
        return done

    return run


@pytest.fixture(scope="module")
def browser():
    """Headless Chromium: the one on PATH, else Playwright's own."""
    from playwright.sync_api import sync_playwright

    found = filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome")))
    with sync_playwright() as playwright:
        # No name resolves, so nothing can leave the machine.
        offline = "--host-resolver-rules=MAP * ~NOTFOUND, EXCLUDE 127.0.0.1, EXCLUDE localhost"
        launched = playwright.chromium.launch(
            executable_path=next(found, None), args=[offline, "--disable-quic"]
        )
        yield launched
        launched.close()
