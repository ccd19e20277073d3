"""What people type in scheme.toml, and the spelling that they are shown."""

import re

import pytest

from ilc_ops import InputError
from tests.ilc_ops.intake.coordinator.test_scheme_files import load


@pytest.mark.parametrize(
    ("line", "shown"),
    [
        ("[rounds.R1]\ndeadline = 20.12.2026", "deadline = 2026-12-20."),
        ('[rounds.R1]\ndeadline = "20.12.2026"', "deadline = 2026-12-20."),
        ("rounds.R1.date = 1. 2. 26  # a comment", "rounds.R1.date = 2026-02-01."),
        ("[rounds.R1]\ndate = 01/02/2026", "date = 2026-02-01 or date = 2026-01-02."),
        ("[rounds.R1]\ndate = 12/20/2026", "date = 2026-12-20."),
        ("[rounds.R1]\ndate = 2026-2-30", "with a day that exists"),
        ('[scoring]\npercent = "7.5%"', "percent = 7.5."),
        ("scoring.percent = 7,5 %", "scoring.percent = 7.5."),
        ('[properties.Pb.scoring]\nsd = "7.5%"', 'sd = "percent", and on the next line percent = 7.5.'),
        ("scoring.sd = 7.5%", 'scoring.sd = "percent", and on the next line scoring.percent = 7.5.'),
        ('report.pdf = "No"', "pdf = false."),
        ('labs.A.aliases = "7, 007"', 'aliases = ["7","007"].'),
        ("[properties.Total N]", '[properties."Total N"]'),
        ('report.logo = "logo.png"', "'logo.png' is not a file in the scheme's folder"),
        ('report.logo = "scheme.toml"', "is not a PNG, JPEG or SVG picture"),
        pytest.param("a = " + "[" * 5000 + "]" * 5000, "nested more than 20 deep", id="lists"),
        pytest.param("a = " + "{a=" * 50 + "1" + "}" * 50, "nested more than 20 deep", id="tables"),
        pytest.param("[properties" + ".a" * 100_000 + "]", "nested more than 20 deep", id="keys"),
        pytest.param("determinations = " + "9" * 5000, "thousands of digits", id="digits"),
    ],
)
def test_a_slip_is_shown_its_spelling(tmp_path, line, shown):
    with pytest.raises(InputError, match=f"scheme.toml.*{re.escape(shown)}"):
        load(tmp_path, toml=f'protocol = "szk"\n{line}\n')
