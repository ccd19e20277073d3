import pytest

from ilc_ops.reports import files
from ilc_ops.reports.evaluated import round_of


@pytest.fixture(scope="session")
def write(tmp_path_factory):
    """Writes an evaluation's newest round, and the reports of some laboratories. Returns the folder."""

    def written(evaluation, labs=(), pdf=False):
        folder = tmp_path_factory.mktemp("reports")
        newest = round_of(evaluation, evaluation.rounds["round"][-1])
        for name, content in (*files.round_files(newest, pdf), *files.lab_files(newest, labs, pdf)):
            (folder / name).parent.mkdir(parents=True, exist_ok=True)
            (folder / name).write_bytes(content)
        return folder

    return written
