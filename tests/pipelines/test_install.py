"""The product as others install it. Its dependencies are this environment's, so no test needs a network."""

import re
import shutil
import site
import subprocess
import sys
from pathlib import Path
from urllib import request

import pytest

from ilc_ops.settings import protocols
from pipelines.actions.demo import TEN_YEARS
from tests.conftest import ROOT
from tests.homes import ask
from warehouse import catalog
from warehouse.home import Home

UV = [sys.executable, "-m", "uv", "--offline", "--no-cache"]


def call(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, check=False, **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done


@pytest.fixture(scope="module")
def repository(tmp_path_factory):
    """A git repository of the source as it stands, committed or not."""
    folder = tmp_path_factory.mktemp("repository")
    for name in ("ilc_ops", "warehouse", "pipelines", "sql"):
        shutil.copytree(ROOT / name, folder / name)
    for name in ("pyproject.toml", "README.md", ".gitignore"):
        shutil.copy(ROOT / name, folder)
    git = ["git", "-C", folder, "-c", "user.name=test", "-c", "user.email=test@example.invalid"]
    for arguments in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "Source"]):
        call(*git, *arguments)
    return folder


@pytest.mark.parametrize("way", ["wheel", "git"])
def test_an_install_runs_the_demo_outside_the_checkout(way, repository, tmp_path):
    python = tmp_path / "venv" / "bin" / "python"
    call(sys.executable, "-m", "venv", "--without-pip", tmp_path / "venv")
    (packages,) = (tmp_path / "venv").glob("lib/*/site-packages")
    # As a plain path, which does not bring the checkout along with it.
    (packages / "dependencies.pth").write_text("\n".join(site.getsitepackages()))
    source = f"git+{repository.as_uri()}"
    if way == "wheel":
        call(sys.executable, "-m", "hatchling", "build", "-t", "wheel", "-d", tmp_path, cwd=repository)
        (source,) = tmp_path.glob("*.whl")
    call(*UV, "pip", "install", "--python", python, "--no-deps", "--no-build-isolation", source, cwd=tmp_path)
    where = call(python, "-c", "from warehouse import catalog; print(catalog.SQL)", cwd=tmp_path).stdout
    assert Path(where.strip()).is_relative_to(packages) and not (packages / "sql").exists()
    if way == "git":  # It has the files of a wheel, with which the rest is tried.
        installed = {path.relative_to(packages) for path in packages.glob("*/**/*") if path.is_file()}
        own = (path for name in ("ilc_ops", "warehouse", "pipelines") for path in (ROOT / name).rglob("*.*"))
        assert {path.relative_to(ROOT) for path in own if path.suffix != ".pyc"} <= installed
        assert "ilc-ops" in call(python.with_name("ilc"), "--version", cwd=tmp_path).stdout
        return

    said = call(python.with_name("ilc"), "demo", cwd=tmp_path).stderr
    home = Home(tmp_path / "demo")
    assert f"Open {home.reports / 'index.html'}" in said and (home.reports / "index.html").is_file()
    assert "note:" not in said
    assert {name for (name,) in ask(home, "SELECT protocol FROM rounds")} == set(protocols.NAMES)
    estimated = "SELECT scheme FROM precision_estimates WHERE sd_repeatability > 0"
    scored = "SELECT scheme FROM scores WHERE z IS NOT NULL"
    assert ask(home, f"SELECT scheme FROM rounds EXCEPT ({estimated} UNION {scored})") == []
    views = {name for (name,) in ask(home, "SHOW TABLES")}
    assert {path.stem.lstrip("0123456789_") for path in (catalog.SQL / "views").glob("*.sql")} <= views
    years = f"SELECT count(DISTINCT year(date)) FROM rounds WHERE scheme = '{TEN_YEARS}'"
    assert ask(home, years) == [(10,)]
    alarmed = ask(home, "SELECT lab, property FROM lab_trends WHERE bias_alarm AND round = '2025-R2'")
    assert {("L07", "Lead"), ("L19", "Zinc")} <= set(alarmed)
    assert_the_desk_runs(python.with_name("ilc"), home)


def assert_the_desk_runs(ilc, home):
    opener = request.build_opener(request.ProxyHandler({}), request.HTTPCookieProcessor())
    with subprocess.Popen(
        [ilc, "desk", "--no-open"], cwd=home.root, stdout=subprocess.PIPE, text=True
    ) as desk:
        try:
            link = desk.stdout.readline().strip()
            assert TEN_YEARS in opener.open(link).read().decode()
            origin = link.partition("/?")[0]
            page = opener.open(f"{origin}/measurand?scheme={TEN_YEARS}&round=2025-R2&property=Lead&level=M1")
            needed = re.findall(r'"(/static/.*?)"', page.read().decode())
            assert len(needed) == 4 and all(opener.open(origin + each).read() for each in needed)
        finally:
            desk.terminate()
