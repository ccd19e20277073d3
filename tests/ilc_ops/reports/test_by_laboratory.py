"""The printed charts put each mark where its axis says."""

import json
import re
from xml.etree import ElementTree

import pytest

from ilc_ops.reports.document import Chart
from ilc_ops.reports.render.by_laboratory import drawn, ticks
from ilc_ops.reports.specs.parts import AMBER, BLUE, RED


class Drawing:
    def __init__(self, kind, **data):
        self.root = ElementTree.fromstring(drawn(Chart(kind, json.dumps(data), "")))
        self.texts = {each.text: place(each) for each in self.root.iterfind("{*}text")}

    def paths(self, **looks):
        return [each for each in self.root.iterfind("{*}path") if looks.items() <= each.attrib.items()]

    def value_at(self, y, low, high):
        """Read off between two ticks, whose labels stand 4 below them."""
        foot, top = (self.texts[label][1] - 4 for label in (low, high))
        return pytest.approx(float(low) + (foot - y) / (foot - top) * (float(high) - float(low)), abs=0.02)


def place(element):
    return numbers(element.get("transform"))[:2]


def numbers(text):
    return [float(each) for each in re.findall(r"-?[\d.]+", text)]


def test_means_limits_and_names_stand_at_their_values():
    limits = {"warning_low": 8, "warning_high": 12, "action_low": 7, "action_high": 13}
    chart = Drawing(
        "results",
        lab=["L2", "<b>&\x00", "L1"],
        mean=[9, 12.5, 1000],
        bar=[0.5, None, None],
        state=["", "warning", "action"],
        **limits | {"assigned_value": 10, "u_assigned": None, "title": "mg/kg", "low": 5, "high": 17},
    )
    for colour, name, mean in ((BLUE, "L2", 9), (AMBER, "<b>& ", 12.5), (RED, "L1", 17)):
        ((x, y),) = map(place, chart.paths(fill=colour))
        assert (x, chart.value_at(y, "6", "16")) == (chart.texts[name][0], mean)
    for colour, values in ((AMBER, [8, 12]), (RED, [7, 13])):
        lines = chart.paths(stroke=colour)
        assert [chart.value_at(numbers(each.get("d"))[1], "6", "16") for each in lines] == values
    assert chart.texts["↑"][0] == chart.texts["L1"][0] and "↓" not in chart.texts


def test_a_score_is_a_bar_from_zero_and_a_crowd_is_not_all_named():
    labs = [f"L{number}" for number in range(200)]
    scores, states = [-2.5, *[0.5] * 199], ["warning", *[""] * 199]
    chart = Drawing("scores", lab=labs, score=scores, state=states, warning=2, action=3, reach=3.5, title="z")
    _, start, end, *_ = numbers(chart.paths(fill=AMBER, opacity="1")[0].get("d"))
    assert (chart.value_at(start, "0", "3"), chart.value_at(end, "0", "3")) == (0, -2.5)
    assert len(chart.paths(fill=BLUE)) == 199
    assert {"L199", "200 laboratories, not all named"} <= chart.texts.keys() and "L198" not in chart.texts


def test_long_names_keep_the_end_that_tells_them_apart():
    labs = [f"Chemisches und Veterinäruntersuchungsamt, Abteilung {number}" for number in (1, 2)]
    chart = Drawing("scores", lab=labs, score=[1, 2], state=["", ""], warning=2, action=3, reach=4, title="z")
    assert {"Chemisches und…ilung 1", "Chemisches und…ilung 2"} <= chart.texts.keys()


def test_a_missing_statistic_leaves_a_gap_in_its_group():
    rows = {"group": ["A", "A", "B"], "member": ["M1", "M2", "M2"], "place": [0, 1, 1], "value": [1, None, 3]}
    rows |= {"critical": [2, 2, 2], "state": ["", "", "action"], "named": [False, False, True]}
    chart = Drawing("mandel", **rows, title="k", grouping="Laboratory", low=0, high=6)
    (first,), (second,) = ([numbers(each.get("d")) for each in chart.paths(fill=own)] for own in (BLUE, RED))
    assert first[0] < chart.texts["A"][0] < chart.texts["B"][0] <= second[0] < chart.texts["M2"][0]
    assert [chart.value_at(bar[2], "0", "6") for bar in (first, second)] == [1, 3]
    assert len(chart.paths(stroke=RED)) == 1


@pytest.mark.parametrize(
    ("low", "high", "labels"),
    [
        (-3.5, 3.5, "−3 −2 −1 0 1 2 3"),
        (0.00095, 0.00124, "0.00095 0.00100 0.00105 0.00110 0.00115 0.00120"),
        (0, 550_000, "0 100000 200000 300000 400000 500000"),
        (7, 7, "7"),
    ],
)
def test_ticks_are_round(low, high, labels):
    assert " ".join(ticks(low, high).values()) == labels
