"""What Dagster says of a home must be true of its catalog."""

import dataclasses
import os
import re
import shutil
from pathlib import Path

import dagster as dg
import polars as pl
import pytest
from dagster._core.definitions.data_version import CachingStaleStatusResolver, StaleStatus
from dagster._core.loader import LoadingContextForTest

from ilc_ops.evaluation import STEPS
from pipelines.definitions import definitions, for_home
from pipelines.incremental import computing
from pipelines.incremental.report_paths import round_folder
from pipelines.orchestration import metadata, rounds
from pipelines.orchestration.lineage import GROUPS, NODES
from tests.homes import SMALL, ask, correct, new_home, send, update
from warehouse import issuing, summary
from warehouse.contracts import TABLES

FIRST, SECOND, THIRD = (f"water/{SMALL.round_name(number)}" for number in (1, 2, 3))


class Deployment:
    def __init__(self, home):
        self.home, self.instance, self.defs = home, dg.DagsterInstance.ephemeral(), for_home(home.root)

    def run(self, *selection, job="update", **options):
        found = self.defs.resolve_job_def(job)
        keys = [dg.AssetKey(name) for name in selection] or None
        return found.execute_in_process(instance=self.instance, asset_selection=keys, **options)

    def last(self, name):
        return self.instance.get_latest_materialization_event(dg.AssetKey(name)).asset_materialization

    def versions(self):
        return {name: self.last(name).tags["dagster/data_version"] for name in TABLES}

    def stale(self):
        graph = self.defs.resolve_asset_graph()
        resolver = CachingStaleStatusResolver(self.instance, graph, LoadingContextForTest(self.instance))
        return {name for name in NODES if resolver.get_status(dg.AssetKey(name)) == StaleStatus.STALE}

    def observe(self):
        sensor = self.defs.resolve_sensor_def("observe_inputs")
        events = sensor.evaluate_tick(dg.build_sensor_context(instance=self.instance)).asset_events
        for event in events:
            self.instance.report_runless_asset_event(event)
        return [event.asset_key.to_user_string() for event in events]


@pytest.fixture
def team(tmp_path):
    return Deployment(new_home(tmp_path))


def recorded(result):
    return [event.materialization for event in result.get_asset_materialization_events()]


def partitions(result):
    return {each.partition: each.metadata for each in recorded(result) if each.partition}


def failed_checks(result):
    return {each.check_name for each in result.get_asset_check_evaluations() if not each.passed}


def upstream(name):
    return {each for parent in NODES[name].parents for each in (parent, *upstream(parent))}


def test_the_graph_has_a_path_for_all_that_a_step_reads_and_no_edge_that_says_nothing(team):
    graph = team.defs.resolve_asset_graph()
    for name, table in TABLES.items():
        node = graph.get(dg.AssetKey(name))
        assert table.description in node.description and node.code_version
        assert [c.name for c in node.metadata["dagster/column_schema"].columns] == list(table.schema)
        assert {key.to_user_string() for key in node.parent_keys} == set(NODES[name].parents)
    for step in STEPS:
        for name in {*step.makes, *["findings"] * step.finds} & set(TABLES):
            assert upstream(name) >= {*step.needs, *step.recalls, "scheme_settings"} & set(NODES) - {name}
    for node in NODES.values():
        assert not any(set(node.parents) & upstream(parent) for parent in node.parents)
        assert all(GROUPS.index(NODES[parent].group) <= GROUPS.index(node.group) for parent in node.parents)
    assert upstream("release") >= set(TABLES) and "scores" not in upstream("precision_estimates")
    examples = ("inboxes", "results", "lab_stats", "precision_estimates", "scores", "lab_trends", "release")
    assert tuple(graph.get(dg.AssetKey(name)).group_name for name in examples) == GROUPS
    assert graph.get(dg.AssetKey("release")).freshness_policy


def test_any_selection_is_readable_and_versions_follow_the_content(team):
    assert partitions(team.run()).keys() == {FIRST, SECOND}
    before = team.versions()
    assert not partitions(team.run(run_config={"resources": {"ilc": {"config": {"full": True}}}}))
    assert summary.last(team.home).schemes[0].rounds_computed
    assert team.versions() == before and not team.stale() and not team.observe()

    correct(team.home, 2, "L01", 3)
    assert team.observe() == ["inboxes"] and team.stale() == {"submissions"}
    send(team.home, 3)
    result = team.run("scores")
    assert team.last("scores").metadata["dagster/row_count"].value == 3 * 32
    for name in TABLES:
        assert ask(team.home, f'SELECT count(*) FROM "{name}"') == [
            (team.last(name).metadata["dagster/row_count"].value,)
        ]
    assert team.versions()["scores"] != before["scores"]
    assert dg.AssetKey("issues") not in {each.asset_key for each in recorded(result)}
    assert partitions(result).keys() == {SECOND, THIRD}
    assert team.stale() == {"reports"}
    assert len(team.last("scores").metadata["preview"].records) == 8
    assert "None yet" in partitions(result)[THIRD]["report"].value
    ((key, about),) = partitions(team.run("reports")).items()
    assert key == THIRD and Path(about["report"].value).is_file()

    (team.home.schemes / "water/scheme.toml").write_text('protocol = "szk"\n# A comment.\n')
    assert team.observe() == ["scheme_settings"] and "submissions" in team.stale()


def test_a_failed_run_records_no_table(team, monkeypatch):
    def doubled(step):
        def compute(given, scheme):
            made = step.compute(given, scheme)
            return {**made, "scores": pl.concat([made["scores"]] * 2)}

        return dataclasses.replace(step, compute=compute) if "scores" in step.makes else step

    monkeypatch.setattr(computing, "STEPS", [doubled(step) for step in computing.STEPS])
    result = team.run("results", raise_on_error=False)
    assert not result.success and not recorded(result) and not team.home.catalog.exists()
    assert failed_checks(result) == {"contract"}


def test_nothing_is_recorded_while_the_catalog_lags(team, monkeypatch):
    def refuse(*_):
        raise PermissionError(13, "Permission denied")

    replace = os.replace
    monkeypatch.setattr(os, "symlink", refuse)
    assert recorded(team.run("scores"))
    send(team.home, 3)
    monkeypatch.setattr(os, "replace", lambda a, b: (refuse if b == team.home.catalog else replace)(a, b))
    assert not recorded(team.run("scores"))


def test_partitions_are_computed_again_with_their_reports(team):
    send(team.home, 3)
    first = partitions(team.run())[FIRST]
    assert [first[name].value for name in ("standing", "results", "laboratories")] == ["draft", 96, 8]
    assert "None yet" in first["report"].value
    issuing.freeze(team.home, "water", SMALL.round_name(1))
    assert partitions(team.run("issues"))[FIRST]["standing"].value == "issued as version 1"

    job = team.defs.resolve_implicit_job_def_def_for_assets([dg.AssetKey("published_rounds")])
    asked = {"instance": team.instance, "asset_selection": [dg.AssetKey("published_rounds")]}
    ends = {"dagster/asset_partition_range_start": FIRST, "dagster/asset_partition_range_end": SECOND}
    result = job.execute_in_process(tags=ends, **asked)
    assert [each.partition for each in recorded(result) if each.partition] == [FIRST, SECOND]
    told = summary.last(team.home)
    assert told.schemes[0].rounds_computed == [SMALL.round_name(1), SMALL.round_name(2)]
    assert not told.published
    report = round_folder(team.home, "water", SMALL.round_name(1)) / "report.html"
    assert partitions(result)[FIRST]["report"].value == str(report) and report.is_file()
    assert not partitions(team.run("scores"))

    shutil.rmtree(team.home.schemes / "water")
    assert not job.execute_in_process(partition_key=FIRST, raise_on_error=False, **asked).success
    assert team.instance.get_dynamic_partitions("published_rounds") == []


def test_any_name_makes_a_key_that_the_ui_can_select():
    key = rounds.Partition("100%", "R1...R2, [a|b]/c", "draft", "").key
    assert not re.search(r"\.\.\.|[,|\[\]]", key)
    assert rounds.named([key]) == {"100%": ["R1...R2, [a|b]/c"]}


def test_the_release_has_numbers_and_checks_for_the_coordinator(team):
    assert not failed_checks(team.run("scores"))
    issuing.freeze(team.home, "water", SMALL.round_name(1))
    correct(team.home, 1, "L01", 3)
    (team.home.inbox("water") / "![x](y).csv").write_text("nothing that is understood")
    assert failed_checks(team.run("scores")) == {"no_input_held", "issues_still_hold"}
    shown = {name: each.value for name, each in team.last("release").metadata.items()}
    ((actions,),) = ask(team.home, "SELECT count(*) FROM scores WHERE signal = 'action' AND official")
    ((alerts,),) = ask(team.home, f"SELECT count(*) FROM lab_alerts WHERE round = '{SMALL.round_name(2)}'")
    numbers = [shown[name] for name in ("results", "action_signals", "alerts", "held_files")]
    assert numbers == [192, actions, alerts, 1] and actions
    assert shown["summary"] == metadata.markdown(summary.last(team.home))
    assert r"  - error: \!\[x\](y).csv" in shown["summary"]


def test_a_consensus_that_broke_down_fails_its_check_until_a_decision_settles_it(tmp_path):
    home = new_home(tmp_path, (), 'protocol = "lne"\n')
    # Two tenfold errors, which hide each other from Grubbs' test.
    values = [10.0, 10.2, 9.8, 10.1, 9.9, 10.3, 9.7, 10.05, 9.95, 100, 101]
    rows = [f"R1,lead,L{number:02},{value}\n" for number, value in enumerate(values, 1)]
    (home.inbox("water") / "masking.csv").write_text("round,property,lab,value\n" + "".join(rows))
    team = Deployment(home)
    (check,) = [each for each in team.run("scores").get_asset_check_evaluations() if not each.passed]
    assert (check.check_name, check.severity) == ("consensus_holds", dg.AssetCheckSeverity.ERROR)
    assert check.description.startswith("water, R1, lead, 1: The consensus broke down")

    decided = "round,lab,action,reason\nR1,L10,exclude,Tenfold\nR1,L11,exclude,Tenfold\n"
    (home.schemes / "water/decisions.csv").write_text(decided)
    checks = team.run("scores").get_asset_check_evaluations()
    assert [each.passed for each in checks if each.check_name == "consensus_holds"] == [True]
    assert ask(home, "SELECT assigned_value FROM assigned_values") == [(pytest.approx(90 / 9),)]


def test_a_missing_laboratory_fails_a_check_until_the_round_is_issued(tmp_path):
    second = SMALL.round_name(2)
    home = new_home(tmp_path, (1,), f'protocol = "szk"\n[rounds.{second}]\ndeadline = 2099-01-01\n')
    SMALL.round(2).results.filter(pl.col("lab") != "L03").write_csv(home.inbox("water") / "second.csv")
    team = Deployment(home)
    (check,) = [each for each in team.run("participation").get_asset_check_evaluations() if not each.passed]
    assert (check.check_name, check.metadata["count"].value) == ("everyone_reported", 1)
    assert check.description.startswith(f"water, {second}: Laboratory L03 has not reported")
    issuing.freeze(home, "water", second)
    assert not failed_checks(team.run("participation"))


def test_broken_settings_do_not_turn_the_check_of_held_input_green(team):
    (team.home.inbox("water") / "held.csv").write_text("nothing that is understood")
    update(team.home, status=3)
    (team.home.schemes / "water/scheme.toml").write_text("protocol = ")
    failed = {
        each.check_name: each.description
        for each in team.run("release").get_asset_check_evaluations()
        if not each.passed
    }
    assert failed.keys() == {"no_input_held", "every_scheme_ran"}
    assert "held.csv" in failed["no_input_held"] and "scheme.toml" in failed["every_scheme_ran"]


def test_the_homes_own_job_takes_full_under_either_resource(tmp_path, monkeypatch):
    home = new_home(tmp_path, rounds=(1,))
    update(home)
    monkeypatch.setenv("ILC_HOME", str(tmp_path))
    job = definitions().resolve_job_def("update")
    for key, full in (("build", True), ("ilc", True), (None, False)):
        config = {"resources": {key: {"config": {"full": True}}}} if key else None
        assert job.execute_in_process(config, asset_selection=[dg.AssetKey("release")]).success
        assert bool(summary.last(home).schemes[0].rounds_computed) == full
