"""Each choice of a method has a function in the engine, and words wherever reports name it."""

from importlib import import_module

import pytest
from msgspec import inspect

from ilc_ops.reports.parts.method import _SENTENCES
from ilc_ops.settings.method import Settings

# A setting, the table under `ilc_ops` that must have its choices, and those that are dealt with elsewhere.
TABLES = [
    ("assigned.method", "engine.assignment.consensus.ESTIMATORS", "experts pretest given kernel-mode"),
    ("assigned.method", "reports.wording.ASSIGNED", ""),
    ("assigned.method", "reports.explanation._METHODS", ""),
    ("assigned.experts_method", "engine.assignment.consensus.ESTIMATORS", ""),
    ("scoring.sd", "engine.assignment.sd_pt.SOURCES", ""),
    ("scoring.sd", "reports.wording.SD_PT", ""),
    ("scoring.sd", "reports.explanation._SD_METHODS", ""),
    ("scoring.verdict", "engine.scoring.scores.VERDICTS", "z-or-z-prime"),
    ("screening.grubbs", "engine.screening.sequences.GRUBBS", "off"),
    ("precision.method", "engine.precision.analysis.METHODS", "reml nested nested-reml split-level"),
]


def choices(setting):
    kind = inspect.type_info(Settings)
    for name in setting.split("."):
        (kind,) = (field.type for field in kind.fields if field.name == name)
        kind = kind.type if isinstance(kind, inspect.Metadata) else kind
    return set(kind.values)


@pytest.mark.parametrize(("setting", "table", "elsewhere"), TABLES)
def test_each_choice_is_in_the_table(setting, table, elsewhere):
    module, _, name = f"ilc_ops.{table}".rpartition(".")
    lacking = choices(setting) - set(getattr(import_module(module), name))
    assert lacking == set(elsewhere.split()), f"Add it to {name} in {module}."


@pytest.mark.parametrize("setting", ["assigned.method", "scoring.sd", "screening.grubbs", "precision.method"])
def test_each_choice_has_a_sentence_for_participants(setting):
    (sentences,) = (topic[setting] for topic in _SENTENCES.values() if setting in topic)
    assert set(sentences) == choices(setting), "Add it to _SENTENCES in ilc_ops.reports.parts.method."
