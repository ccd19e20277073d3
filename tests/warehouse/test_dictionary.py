from pathlib import Path

from warehouse.dictionary import dictionary


def test_the_dictionary_is_current():
    page = Path(__file__).parents[2] / "docs" / "tables.md"
    assert page.read_text(encoding="utf-8") == dictionary(), "python -m warehouse.dictionary > docs/tables.md"


def test_a_bar_in_a_meaning_does_not_split_its_row():
    assert r"| `h_flag` | boolean? | \|h\| is above" in dictionary()
