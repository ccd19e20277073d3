import pytest

from ilc_ops import evaluate
from tests.ilc_ops.engine import plain_loop
from tests.ilc_ops.engine.rounds import PROTOCOLS, simulated


@pytest.mark.parametrize("protocol", PROTOCOLS)
@pytest.mark.parametrize(("labs", "replicates"), [(9, 2), (12, 4), (19, 5)])
def test_every_z_agrees_with_a_plain_loop(protocol, labs, replicates):
    results = simulated(protocol, seed=labs, labs=labs, replicates=replicates, properties=40)
    # The plain loop knows each document's numbers, and no fall-back.
    scores = evaluate(results, protocol, settings={"assigned": {"breakdown": "accept"}}).scores.filter(
        stage="main"
    )
    found = {row[:4]: row[4] for row in scores.select("round", "property", "level", "lab", "z").iter_rows()}
    assert found == pytest.approx(plain_loop.z_scores(results, protocol), abs=1e-6)


def test_the_simulated_rounds_reach_every_way_of_leaving_the_estimates():
    removals = set()
    for protocol in ("szk", "iso-5725-2", "cen-tr-10345"):
        tests = evaluate(simulated(protocol, seed=19, labs=19, properties=40), protocol).outlier_tests
        removals |= set(tests.filter("removed").select("test", "sample").iter_rows())
    assert removals == {
        ("cochran", "variances"),
        ("grubbs-within", "results"),
        *((test, sample) for test in ("grubbs", "grubbs-two") for sample in ("lab_means", "daily_means")),
    }
