"""`for_home` in a data team's own deployment."""

import os
import re
from pathlib import Path

import dagster as dg
import duckdb
import pytest
from dagster._core.definitions.reconstruct import ReconstructableJob

from ilc_ops import InputError
from pipelines.definitions import for_home
from tests.homes import ask, new_home

MANUAL = Path(__file__).parents[3] / "docs" / "dagster.md"


def test_the_manuals_downstream_asset_reads_the_rows_of_its_own_run(tmp_path, monkeypatch):
    (text,) = re.findall(r"```python\n(.*?)```", MANUAL.read_text(encoding="utf-8"), re.DOTALL)
    assert len(list(filter(None, text.splitlines()))) <= 10
    home = new_home(tmp_path / "demo")
    monkeypatch.chdir(tmp_path)
    exec(text, defined := {})
    selection = [dg.AssetKey("scores"), dg.AssetKey("action_signals")]
    job = defined["defs"].resolve_implicit_job_def_def_for_assets(selection)
    counted = job.execute_in_process(asset_selection=selection).output_for_node("action_signals")
    assert counted and ask(home, "SELECT count(*) FROM scores WHERE signal = 'action'") == [(counted,)]


class Notes(dg.ConfigurableIOManager):
    folder: str

    def handle_output(self, context, obj):
        Path(self.folder, f"{context.asset_key.path[-1]}.txt").write_text(str(obj))

    def load_input(self, context):
        raise NotImplementedError


def deployment():
    root = Path(os.environ["TEAM_ROOT"])

    @dg.asset(deps=[["food-1", "scores"]])
    def counted():
        with duckdb.connect(root / "food/ilc.duckdb", read_only=True) as ilc:
            return ilc.sql("SELECT count(*) FROM scores").fetchall()[0][0]

    own = dg.Definitions(
        assets=[counted],
        jobs=[dg.define_asset_job("theirs", dg.AssetSelection.assets(counted).upstream(1))],
        resources={"io_manager": Notes(folder=str(root))},
        executor=dg.multiprocess_executor,
    )
    return dg.Definitions.merge(own, for_home(root / "water"), for_home(root / "food", key_prefix="food-1"))


def test_two_homes_merge_with_a_teams_assets_and_run_on_its_executor_and_instance(tmp_path, monkeypatch):
    water, food = new_home(tmp_path / "water"), new_home(tmp_path / "food", rounds=(1,))
    food.settings_file.write_text("run.keep_logs = 1")
    monkeypatch.setenv("TEAM_ROOT", str(tmp_path))
    defs = deployment()
    dg.Definitions.validate_loadable(defs)
    for job, prefix in (("update", []), ("food_1_update", ["food-1"])):
        selected = defs.resolve_job_def(job).asset_layer.executable_asset_keys
        assert all(key.path[:-1] == prefix and key.path[-1] != "counted" for key in selected)
    assert defs.resolve_schedule_def("food_1_nightly").job_name == "food_1_update"

    (tmp_path / "job.py").write_text(
        f"import runpy\nteam = runpy.run_path({__file__!r})\n"
        "def job(): return team['deployment']().resolve_job_def('theirs')"
    )
    job = ReconstructableJob.for_file(str(tmp_path / "job.py"), "job")
    with dg.instance_for_test(temp_dir=str(tmp_path)) as instance:
        earlier = dg.materialize([dg.asset(name="other")(lambda: 1)], instance=instance)
        with dg.execute_job(job, instance) as result:
            assert result.success
            assert any("multiprocess" in str(event.message) for event in result.all_events)
        assert instance.has_run(earlier.run_id)
        assert instance.get_dynamic_partitions("food_1_published_rounds") == ["water/2016-R1"]
    assert {path.name: path.read_text() for path in tmp_path.glob("*.txt")} == {"counted.txt": "32"}
    assert not water.store.exists() and not food.dagster.exists()


@pytest.mark.parametrize(
    ("file", "text", "cause"),
    [
        ("ilc.toml", "[schedule", "not valid TOML"),
        ("ilc.toml", "schedule.zone = 'Mars'", "not a time zone"),
        ("store/format", "99", "from a newer version"),
    ],
)
def test_a_broken_home_fails_its_own_runs_and_leaves_the_deployment_up(tmp_path, file, text, cause):
    new_home(tmp_path, rounds=()).store.mkdir()
    (tmp_path / file).write_text(text)
    result = for_home(tmp_path).resolve_job_def("update").execute_in_process(raise_on_error=False)
    (failure,) = result.get_step_failure_events()
    assert cause in failure.step_failure_data.error.message


def test_a_slip_in_one_setting_leaves_the_schedule_as_it_was(tmp_path, caplog):
    home = new_home(tmp_path, rounds=())
    home.settings_file.write_text("[schedule]\nenable = true\ntime = '04:30'\nzone = 'Europe/Prague'")
    nightly = for_home(tmp_path).resolve_schedule_def("nightly")
    assert (nightly.cron_schedule, nightly.execution_timezone) == ("30 4 * * *", "Europe/Prague")
    assert "schedule.enable is not a setting" in caplog.text


def test_a_folder_that_is_no_home_is_not_taken_for_an_empty_one(tmp_path, caplog):
    defs = for_home(tmp_path / "misspelt")
    assert "is not a home" in caplog.text
    for name in ("inbox", "observe_inputs"):
        with pytest.raises(InputError, match="is not a home"):
            defs.resolve_sensor_def(name).evaluate_tick(dg.build_sensor_context())


@pytest.mark.parametrize("prefix", ["my food", "2026", "pâté"])
def test_a_prefix_that_dagster_would_refuse_is_named(tmp_path, prefix):
    with pytest.raises(InputError, match=f"key_prefix '{prefix}'"):
        for_home(tmp_path, prefix)
