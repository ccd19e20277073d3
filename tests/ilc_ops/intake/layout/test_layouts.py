"""Each layout, as CSV and as a workbook, against the results that were typed into it."""

import pytest

from tests.submissions import errors, grid, read, taken, xlsx

KEYS = ("property", "level", "lab", "day", "replicate", "value")


def both(text, toml=""):
    return [
        read(text.strip("\n").replace("|", ";"), toml),
        read(xlsx({"Sheet1": grid(text)}), toml, "a.xlsx"),
    ]


def results(properties=("result",), levels=("1",), labs=("A", "B"), replicates=2):
    """The values 1.5, 2.5, … by laboratory, then property, level and replicate."""
    keys = [
        (name, level, lab, 1, replicate)
        for lab in labs
        for name in properties
        for level in levels
        for replicate in range(1, replicates + 1)
    ]
    return sorted((*key, at + 1.5) for at, key in enumerate(keys))


PLAIN = results()
METALS = results(("Pb", "Cd"))
SINGLE_METALS = results(("Pb", "Cd"), replicates=1)
STAGGERED = [
    ("result", "1", "A", 1, 1, 1.5),
    ("result", "1", "A", 1, 2, 2.5),
    ("result", "1", "A", 2, 1, 3.5),
]
ROWS = "\nA|1.5|2.5\nB|3.5|4.5"
WIDE = "\nA|1.5|2.5|3.5|4.5\nB|5.5|6.5|7.5|8.5"

LAYOUTS = {
    "tidy": ("lab|value\nA|1.5\nA|2.5\nB|3.5\nB|4.5", PLAIN),
    "tidy, by replicate": ("value|replicate|lab\n1.5|1|A\n3.5|1|B\n2.5|2|A\n4.5|2|B", PLAIN),
    "replicates lettered": ("lab|rep|value\nA|a|1.5\nA|b|2.5\nB|a|3.5\nB|b|4.5", PLAIN),
    "1, 2": ("Lab|1|2" + ROWS, PLAIN),
    "Result 1": ("Participant|Result 1|Result 2" + ROWS, PLAIN),
    "rep_1": ("lab_code|rep_1|rep_2" + ROWS, PLAIN),
    "x1": ("Lab No.|x1|x2" + ROWS, PLAIN),
    "the same heading twice": ("Lab|Result|Result" + ROWS, PLAIN),
    "a plural heading": ("Lab|Results|" + ROWS, PLAIN),
    "numbers under a heading": ("Lab|Result|\n|1|2" + ROWS, PLAIN),
    "a heading over numbers": ("|Replicate|\nLab|1|2" + ROWS, PLAIN),
    "German": ("Labor-Nr.|1. Messung|2. Messung" + ROWS, PLAIN),
    "French": ("Code du laboratoire|Résultat 1|Résultat 2" + ROWS, PLAIN),
    "Spanish": ("Laboratorio|Réplica 1|Réplica 2" + ROWS, PLAIN),
    "Czech": ("Číslo laboratoře|Výsledek 1|Výsledek 2" + ROWS, PLAIN),
    "days": ("Lab|Day 1,1|Day 1,2|Day 2\nA|1.5|2.5|3.5", STAGGERED),
    "days in two rows": ("Lab|Day 1||Day 2\n|1|2|1\nA|1.5|2.5|3.5", STAGGERED),
    "days in words": ("Labor|Tag 1 Wert 1|Tag 1 Wert 2|Tag 2\nA|1.5|2.5|3.5", STAGGERED),
    "properties across": ("Lab|Pb|Cd" + ROWS, SINGLE_METALS),
    "N, P and K are elements": ("Lab|N|K" + ROWS, results(("N", "K"), replicates=1)),
    "names that hold a field's word": (
        "Lab|Acid value|Total N|Mean cell volume|Total K" + WIDE,
        results(("Acid value", "Total N", "Mean cell volume", "Total K"), replicates=1),
    ),
    "materials across": (
        "Lab|Sample A|Sample B" + ROWS,
        results(levels=("Sample A", "Sample B"), replicates=1),
    ),
    "materials by their look": ("Lab|M1|M2" + ROWS, results(levels=("M1", "M2"), replicates=1)),
    "materials by the corner": (
        "Lab / Material|Soil|Sand" + ROWS,
        results(levels=("Soil", "Sand"), replicates=1),
    ),
    "materials by the row above": ("|Material|\nLab|1|2" + ROWS, results(levels=("1", "2"), replicates=1)),
    "materials, given the property": (
        "Lab|Analyte|Soil|Sand\nA|Pb|1.5|2.5\nB|Pb|3.5|4.5",
        results(("Pb",), ("Soil", "Sand"), replicates=1),
    ),
    "laboratories across": (
        "Analyte|Lab 1|Lab 2\nPb|1.5|3.5\nCd|2.5|4.5",
        results(("Pb", "Cd"), labs=("Lab 1", "Lab 2"), replicates=1),
    ),
    "on its side": ("Lab|A|B\nResult 1|1.5|3.5\nResult 2|2.5|4.5", PLAIN),
    "groups above": ("|Pb||Cd|\nLab|1|2|1|2" + WIDE, METALS),
    "groups beside the key": ("Lab|Pb||Cd|\n|1|2|1|2" + WIDE, METALS),
    "groups with no numbers": ("Lab|Pb||Cd|" + WIDE, METALS),
    "groups in one row": ("Lab|Pb rep 1|Pb rep 2|Cd rep 1|Cd rep 2" + WIDE, METALS),
    "samples over properties": (
        "|Sample X||Sample Y|\nLab|Pb|Cd|Pb|Cd\nA|1.5|3.5|2.5|4.5\nB|5.5|7.5|6.5|8.5",
        results(("Pb", "Cd"), ("Sample X", "Sample Y"), replicates=1),
    ),
    "titles": ("Spring trial 2026\nResults of all laboratories\n\nLab|1|2" + ROWS, PLAIN),
    "a title over the results": ("|Spring trial\nLab|1|2" + ROWS, PLAIN),
    "starting at C4": ("||\n||\n||\n||Lab|1|2\n||A|1.5|2.5\n||B|3.5|4.5", PLAIN),
    "empty rows and columns": ("Lab||1||2\n\nA||1.5||2.5\n\n\nB||3.5||4.5\n||||", PLAIN),
    "an index": ("|Lab|Pb|Cd\n0|A|1.5|2.5\n1|B|3.5|4.5", SINGLE_METALS),
    "an index from pandas": ("Unnamed: 0|Lab|Pb|Cd\n0|A|1.5|2.5\n1|B|3.5|4.5", SINGLE_METALS),
    "keys written once": (
        "Lab|Analyte|Result\nA|Pb|1.5\n||2.5\n|Cd|3.5\n||4.5\nB|Pb|5.5\n||6.5\n|Cd|7.5\n||8.5",
        METALS,
    ),
    "keys on their own row": ("Lab|Result\nA|\n|1.5\n|2.5\nB|\n|3.5\n|4.5", PLAIN),
    "statistics beside": ("Lab|1|2|n|Mean|SD|CV (%)\nA|1.5|2.5|2|2|0.71|35\nB|3.5|4.5|2|4|0.71|18", PLAIN),
    "statistics beside names": ("Lab|Pb|Pb SD|Cd|Cd SD\nA|1.5|0.1|2.5|0.1\nB|3.5|0.1|4.5|0.1", SINGLE_METALS),
    "statistics in groups": (
        "Lab|Pb|||Cd||\n|1|2|Mean|1|2|Mean\nA|1.5|2.5|2|3.5|4.5|4\nB|5.5|6.5|6|7.5|8.5|8",
        METALS,
    ),
    "statistics in other words": (
        "Lab|Pb|Cd|Lab average|Standard dev.|s\nA|1.5|2.5|2|1|1\nB|3.5|4.5|4|1|1\nReference value|2|3",
        SINGLE_METALS,
    ),
    "a mean called a result": (
        "Lab|Result 1|Result 2|Result (mean)|Result unit\nA|1.5|2.5|2|g\nB|3.5|4.5|4|g",
        PLAIN,
    ),
    "a row of dashes for units": ("lab|rep|value\n|-|[-]\nA|1|1.5\nA|2|2.5\nB|1|3.5\nB|2|4.5", PLAIN),
    "Roman numerals": ("Lab|Rep I|Rep II" + ROWS, PLAIN),
    "a day over two columns": ("Lab|Day 1||Day 2\nA|1.5|2.5|3.5", STAGGERED),
    "N and K over replicates": ("Lab|N||K|\n|1|2|1|2" + WIDE, results(("N", "K"))),
    "an unheaded mean": (
        "Lab|1|2|\nA|1.5|2.5|2.00\nB|3.5|4.5|4.00\nC|5.5|6.5|6.00",
        results(labs="ABC"),
    ),
    "statistics below": (
        "Lab|1|2" + ROWS + "\nn|2|2\nMean|2.5|3.5\nSD|1.4|1.4\nMax|3.5|4.5\nCV %|57|40",
        PLAIN,
    ),
    "statistics between": (
        "Lab|Rep|Value\nA|1|1.5\nA|2|2.5\nA|Mittelwert|2\nB|1|3.5\nB|2|4.5\nB|SD|0.7",
        PLAIN,
    ),
    "a laboratory called S": ("Lab|1|2\nR|1.5|2.5\nS|3.5|4.5\nAverage|2.5|3.5", results(labs="RS")),
    "a property called Total": (
        "Lab|Analyte|Value\nA|B1|1.5\nA|Total|2.5\nB|B1|3.5\nB|Total|4.5",
        results(("B1", "Total"), replicates=1),
    ),
    "unknown columns": ("Lab|Temperature|Result 1|Result 2|Note\nA|21|1.5|2.5|ok\nB|22|3.5|4.5|", PLAIN),
    "code and name": ("Lab name|Lab code|1|2\nAcme|A|1.5|2.5\nBest|B|3.5|4.5", PLAIN),
    "notes below": ("Lab|1|2" + ROWS + "\n\nAll results on dry matter\nDate:|2026-03-15", PLAIN),
    "the header again": ("Lab|1|2\nA|1.5|2.5\nLab|1|2\nB|3.5|4.5", PLAIN),
    "one laboratory's sheet": (
        "Laboratory|A\nSample:|X||Date:|2026-03-15\n\nAnalyte|1|2\nPb|1.5|2.5\nCd|3.5|4.5",
        results(("Pb", "Cd"), ("X",), ("A",)),
    ),
    "a table for each property": (
        "Analyte: Pb\nLab|1|2\nA|1.5|2.5\nB|5.5|6.5\n\nAnalyte: Cd\nLab|1|2\nA|3.5|4.5\nB|7.5|8.5",
        METALS,
    ),
    "tables with other headings": ("Lab|Pb\nA|1.5\nB|3.5\n\nLab|Cd\nA|2.5\nB|4.5", SINGLE_METALS),
    "tables side by side": ("Lab|1|2||Lab|1|2\nA|1.5|2.5||B|3.5|4.5", PLAIN),
    "tables side by side under titles": (
        "Analyte: Pb|||Analyte: Cd\nLab|Value||Lab|Value\nA|1.5||B|4.5\nB|3.5||A|2.5",
        SINGLE_METALS,
    ),
    "run-together headings": ("LABID|AnalyteName|MeasuredValues\nA|Pb|1.5\nA|Cd|2.5", SINGLE_METALS[::2]),
    "a qualified heading": ("Reporting lab|Pb|Cd" + ROWS, SINGLE_METALS),
    "U among elements": ("Lab|Tm|U|V\nA|1.5|2.5|3.5", results(("Tm", "U", "V"), labs="A", replicates=1)),
    "a U for each element": ("Lab|Pb|U|Cd|U\nA|1.5|0.1|2.5|0.1\nB|3.5|0.1|4.5|0.1", SINGLE_METALS),
    "nitric oxide": ("Lab|NO|CO" + ROWS, results(("NO", "CO"), replicates=1)),
    "prose that names a key": (
        "Sample|as received\n\nLab|Pb|Cd" + ROWS,
        results(("Pb", "Cd"), ("as received",), replicates=1),
    ),
    "titles between rows": (
        "Lab|Value\nSample X\nA|1.5\nB|3.5\nSample Y\nA|2.5\nB|4.5",
        results(levels=("Sample X", "Sample Y"), replicates=1),
    ),
}


@pytest.mark.parametrize("name", LAYOUTS)
def test_layout(name):
    text, expected = LAYOUTS[name]
    for reading in both(text):
        assert sorted(taken(reading, *KEYS)) == expected, reading.how


@pytest.mark.parametrize(
    "header",
    [
        "laboratory|measurand|material|result",
        "Teilnehmer|Messgröße|Probe|Ergebnis",
        "Laboratoire|Paramètre|Échantillon|Valeur",
        "Participante|Analito|Muestra|Resultado",
        "Laboratoř|Ukazatel|Vzorek|Hodnota",
    ],
)
def test_header_words(header):
    for reading in both(f"{header}\nA|Pb|X|1.5"):
        assert taken(reading, *KEYS) == [("Pb", "X", "A", 1, 1, 1.5)]


REFUSED = {
    "no header": ("A|1.5|2.5\nB|3.5|4.5", "input.first_row = 1"),
    "no laboratory": ("Analyte|Value\nPb|1.5", "defaults.lab"),
    "names that may be laboratories": ("Analyte|Acme|Best\nPb|1.5|2.5", "input.across"),
    "no known results": ("Lab|Analyte|Level|Found\nA|Pb|1|1.5", "input.columns.value"),
    "two kinds of result": ("Lab|Result|Concentration" + ROWS, "input.columns.value"),
    "two kinds of level": ("Lab|Sample|Material|Value\nA|1|Soil|1.5", "input.columns.level"),
    "a laboratory in two tables": ("Lab|Value||Lab|Value\nA|1.5||A|2.5", "input.blocks"),
    "headings that come again": ("Lab|Pb|Cd|Pb|Cd" + WIDE, "input.blocks"),
    "numbers with no heading": ("Lab|Value|" + ROWS, "input.ignore"),
    "uranium or uncertainty": ("Lab|Pb|U" + ROWS, "uranium"),
    "replicates or samples": ("Lab|Pb 1|Pb 2|Cd 1|Cd 2" + WIDE, "input.across"),
    "a key under an unknown word": (
        "Lab|Matrix|Value\nA|soil|1.5\nA|sand|2.5\nB|soil|3.5\nB|sand|4.5",
        "input.ignore",
    ),
    "blocks under unknown titles": ("Lab|Value\nLead\nA|1.5\nZinc\nA|2.5", "earlier block"),
    "tables under unknown titles": ("Lead\nLab|1|2\nA|1.5|2.5\n\nZinc\nLab|1|2\nA|3.5|4.5", "second time"),
    "new headings without the key": ("Lab|Pb|Cd\nA|1.5|2.5\n|Zn|Cu\nB|3.5|4.5", "new headings"),
    "a summary without n": ("Lab|Mean|SD" + ROWS, "input.defaults.n"),
    "a summary beside results": ("lab|value|mean|sd|n\nA|1.5|||\nA||2|1|3", "Keep one or the other"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_what_is_ambiguous_is_refused_by_name(name):
    text, advice = REFUSED[name]
    for reading in both(text):
        assert reading.results.is_empty(), reading.how
        assert advice in errors(reading)[0]


@pytest.mark.parametrize(
    ("text", "toml", "expected"),
    [
        ("Who|Found\nA|1.5\nA|2.5\nB|3.5\nB|4.5", 'input.columns = {lab = "who", value = "Found"}', PLAIN),
        ("A|1.5|2.5\nB|3.5|4.5", 'input = {first_row = 1, columns = {lab = "A", value = "B:C"}}', PLAIN),
        ("x|9|9\ny|9|9\nLab|1|2" + ROWS + "\nC|9|9", "input = {header_row = 3, last_row = 5}", PLAIN),
        ("Lab|First|Second" + ROWS, 'input.across = "replicate"', PLAIN),
        ("Lab|1|2" + ROWS, 'input.across = "level"', results(levels=("1", "2"), replicates=1)),
        ("Analyte|A|B\nPb|1.5|3.5\nCd|2.5|4.5", 'input.across = "lab"', SINGLE_METALS),
        ("Lab|Pb|Cd|Mass\nA|1.5|2.5|9\nB|3.5|4.5|9", 'input.ignore = ["mass"]', SINGLE_METALS),
        ("Lab|Pb|U" + ROWS, "[properties.U]", results(("Pb", "U"), replicates=1)),
        ("Lab|Soil|Sand" + ROWS, "[levels.Soil]", results(levels=("Soil", "Sand"), replicates=1)),
        ("Lab|1|2\nSD|1.5|2.5\nB|3.5|4.5", "[labs.SD]", results(labs=("SD", "B"))),
        ("From|A\n\nAnalyte|1|2\nPb|1.5|2.5", 'input.cells.lab = "B1"', results(("Pb",), labs="A")),
    ],
)
def test_settings_settle_it(text, toml, expected):
    for reading in both(text, toml):
        assert sorted(taken(reading, *KEYS)) == expected, reading.how


def test_numbers_that_are_also_declared_levels_are_not_taken_for_replicates():
    assert "input.across" in errors(read("lab,1,2\nA,1.5,2.5", "[levels.1]\n[levels.2]"))[0]


def test_a_row_that_may_be_a_statistic_is_held():
    for reading in both("Lab|1|2\nSD|1.5|2.5\nB|3.5|4.5"):
        assert reading.results["lab"].to_list() == ["B", "B"]
        assert "declare it under [labs]" in errors(reading)[0]


def test_an_unlabelled_row_of_means_is_not_given_to_the_last_laboratory():
    rows = "Lab|Pb\nA|1\n|2\nB|3\n|4\nC|5\n|6\n"
    for reading in (*both(rows + "|3.5"), *both(rows + "\n|3.5"), *both("Lab|Pb\nA|1\nB|2\nC|3\nD|8\n|3.5")):
        assert 3.5 not in reading.results["value"]
        assert errors(reading)


def test_one_gap_among_keys_is_not_filled_from_above():
    for reading in both("lab|value\nA|1\nA|2\n|3\nB|4"):
        assert reading.results["value"].to_list() == [1, 2, 4]
        assert "row 4: this result names no laboratory" in errors(reading)[0]


def test_a_level_may_be_left_out_only_where_the_property_has_none():
    reading = read("lab,property,level,value\nA,pH,,1\nA,Pb,X,2\nB,Pb,X,3\nC,Pb,,4")
    assert reading.results.select("level", "value").rows() == [("1", 1), ("X", 2), ("X", 3)]
    assert "row 5: this result names no level" in errors(reading)[0]


def test_merged_cells():
    rows = grid("Lab|Pb|||Cd\nA|1|2|3|4\n|5|6|7|8\nB|9|9|9|9\nC|9|9|9|9\nD|9|9|9|9")
    reading = read(xlsx({"Sheet1": rows}, merged=["B1:D1", "A2:A3"]), name="a.xlsx")
    own = [row[1:] for row in taken(reading, "lab", "property", "value") if row[0] == "A"]
    assert sorted(own) == [("Cd", 4), ("Cd", 8), *(("Pb", value) for value in (1, 2, 3, 5, 6, 7))]


def test_summaries_mixed_with_results():
    columns = ("lab", "value", "mean", "sd", "n")
    expected = [("A", 1.5, None, None, None), ("A", 2.5, None, None, None), ("B", None, 4.0, 0.5, 3)]
    tidy = "lab|value|mean|sd|n\nA|1.5|||\nA|2.5|||\nB||4|0.5|3"
    across = "lab|1|2|mean|sd|n\nA|1.5|2.5|2|0.7|2\nB|||4|0.5|3\nC|||#DIV/0!|#DIV/0!|0"
    from_r = "lab|day|value|mean|sd|n|unit\nA|NA|1.5|NA|NA|NA|NA\nA|NA|2.5|NA|NA|NA|NA\nB|NA|NA|4|0.5|3|NA"
    for reading in (*both(tidy), *both(across), *both(from_r)):
        assert taken(reading, *columns) == expected


def test_summaries_for_each_material():
    for reading in both("Lab|Sample X|||Sample Y||\n|Mean|SD|n|Mean|SD|n\nA|1.5|0.1|3|2.5|0.2|4"):
        assert taken(reading, "level", "mean", "sd", "n") == [
            ("Sample X", 1.5, 0.1, 3),
            ("Sample Y", 2.5, 0.2, 4),
        ]


def test_a_mean_alone_is_the_result():
    assert taken(read("lab,mean,U\nA,1.5,0.2"), "value", "expanded_uncertainty") == [(1.5, 0.2)]


@pytest.mark.parametrize(
    "text",
    [
        "Lab|Pb (mg/kg)|U (k=2)|Cd [µg/kg]|U (k=2)\nA|1.5|0.1|2.5|0.2",
        "Lab|Pb|U(Pb), k=2|Cd|Cd U (k=2)\n|mg/kg||µg/kg|\nA|1.5|0.1|2.5|0.2",
        "Lab|Analyte|Result|Unit|Uncertainty|k\nA|Pb|1.5|mg/kg|0.1|2\nA|Cd|2.5|µg/kg|0.2|2",
        "Lab|Analyte|Result|U (%)|k\nA|Pb|1.5 mg/kg|6.66666666667|2\nA|Cd|2.5 µg/kg|8|2",
    ],
)
def test_units_and_uncertainties(text):
    for reading in both(text):
        assert taken(reading, "property", "value", "unit", "expanded_uncertainty", "coverage_factor") == [
            ("Pb", 1.5, "mg/kg", pytest.approx(0.1), 2),
            ("Cd", 2.5, "µg/kg", pytest.approx(0.2), 2),
        ]


def test_a_unit_between_results_is_only_for_those_before_it():
    assert taken(read("Lab,Pb,Unit,pH\nA,1.5,mg/L,7"), "unit") == [("mg/L",), (None,)]
    assert taken(read("Lab,Pb,Cd,Unit\nA,1.5,2.5,mg/L"), "unit") == [("mg/L",), ("mg/L",)]


def test_a_column_of_signs_censors():
    for reading in (
        *both("Lab||Result\nA|<|0.5\nB||1.5"),
        *both("Lab|Result|Flag\nA|0.5|<LOQ\nB|1.5|checked"),
    ):
        assert taken(reading, "censored", "value") == [("<", 0.5), (None, 1.5)]


def book(toml="", **sheets):
    return read(xlsx({name: grid(text) for name, text in sheets.items()}), toml, "a.xlsx")


def test_a_sheet_for_each_property():
    reading = book(
        Lead="Lab|1|2\nA|1.5|2.5", Zinc="Lab|1|2\nA|3.5|4.5", Notes="Thank you|\nLab|Result", Empty=""
    )
    assert sorted(taken(reading, *KEYS)) == results(("Lead", "Zinc"), labs="A")
    assert "passed over 'Notes', 'Empty'" in reading.how


@pytest.mark.parametrize("names", [("M1", "M2"), ("Soil", "Sand"), ("Level 1", "Level 2")])
def test_a_sheet_for_each_level(names):
    reading = book(**dict(zip(names, ("Lab|Pb|Cd\nA|1.5|3.5", "Lab|Pb|Cd\nA|2.5|4.5"), strict=True)))
    assert sorted(taken(reading, *KEYS)) == results(("Pb", "Cd"), names, "A", 1)


def test_a_sheet_for_each_laboratory():
    reading = book(L01="Analyte|Value\nPb|1.5", L02="Analyte|Value\nPb|2.5")
    assert taken(reading) == [("L01", 1.5), ("L02", 2.5)]


def test_sheets_that_only_group_properties_name_nothing():
    reading = book(Metals="Lab|Analyte|Value\nA|Pb|1.5", Anions="Lab|Analyte|Value\nA|Cl|2.5")
    assert taken(reading, "property", "level") == [("Pb", "1"), ("Cl", "1")]


def test_sheets_and_columns_that_could_be_either_way_round():
    sheets = {"Lead": "Lab|Soil|Sand\nA|1.5|2.5", "Zinc": "Lab|Soil|Sand\nA|3.5|4.5"}
    assert "input.sheet_names" in errors(book(**sheets))[0]
    settled = book('input.sheet_names = "property"', **sheets)
    assert sorted(taken(settled, *KEYS)) == results(("Lead", "Zinc"), ("Soil", "Sand"), "A", 1)


def test_a_copied_sheet_does_not_double_the_replicates():
    reading = book(Sheet1="Lab|Value\nA|1.5\nB|2", Sheet2="Lab|Value\nA|1.6")
    assert reading.results["lab"].to_list() == ["B"]
    assert "earlier block or sheet" in errors(reading)[0]


def test_a_sheet_that_is_not_understood_is_held_and_the_rest_goes_on():
    sheets = {"Results": "Lab|Value\nA|1.5", "Calibration": "x|y\n1.1|2.2\n3.3|4.4"}
    reading = book(**sheets)
    assert reading.whole
    assert reading.results["value"].to_list() == [1.5]
    assert "sheet 'Calibration'" in errors(reading)[0]
    assert taken(book('input.sheets = ["results"]', **sheets)) == [("A", 1.5)]


def test_how_it_was_read():
    text = "Labor;Prüfer;Wert\nA;Müller;1,5\nA;Müller;n/a\nB;Meier;<0,2\nC;Meier;oops\nMittelwert;;1"
    assert read(text.encode("cp1252")).how == (
        "cp1252 text with semicolons; tidy; used 'Labor' as lab, 'Wert'; "
        "ignored 'Prüfer'; 1 row of statistics "
        "passed over; decimal comma; 2 results taken, 1 missing, 1 held, 1 censored"
    )
