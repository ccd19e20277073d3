"""Random rounds, written in random dialects and layouts, read back the same or are refused by name."""

import csv
import io
import os
import random
from collections import Counter
from dataclasses import dataclass
from decimal import Decimal
from itertools import product

from ilc_ops import intake
from tests.submissions import WORKBOOKS, advice, errors, scheme

CASES = int(os.environ.get("ILC_ROUND_TRIPS", "300"))
KEYS = ("property", "level", "lab")
WORDS = [
    ("property", "level", "lab", "replicate", "value", "Mean", "SD", "cp1252"),
    ("Analyte", "Material", "Participant", "Rep", "Result", "Average", "Std. dev.", "cp1252"),
    (
        "Messgröße",
        "Probe",
        "Labor-Nr.",
        "Wiederholung",
        "Ergebnis",
        "Mittelwert",
        "Standardabweichung",
        "cp1252",
    ),
    ("Paramètre", "Échantillon", "Laboratoire", "Répétition", "Résultat", "Moyenne", "Écart-type", "cp1252"),
    ("Analito", "Muestra", "Laboratorio", "Réplica", "Resultado", "Media", "Desviación estándar", "cp1252"),
    ("Ukazatel", "Vzorek", "Laboratoř", "Opakování", "Výsledek", "Průměr", "Směrodatná odchylka", "cp1250"),
]
ANY = ("utf-8", "utf-8-sig", "utf-16", "page")
# Decimal mark, separator, thousands mark and encodings, as programs and spreadsheets combine them.
DIALECTS = [
    *((".", separator, ",", ANY) for separator in ",,\t"),
    *((",", ";", thousands, ANY) for thousands in ". "),
    *((",", separator, " ", ANY) for separator in ",\t"),
    (",", "\t", ".", ("utf-16",)),
    (".", ";", "'", ANY),
]
# Columns that are not results, by their heading and a maker of their cells.
DECOYS = {
    "Maker code": lambda chance, row: "700" if row < 12 else "900",
    "Batch": lambda chance, row: str(chance.choice([11, 12])),
    "Serial no.": lambda chance, row: str(50_000 + 7 * row),
    "Line": lambda chance, row: f"{row + 1:03}",
    "DegreesOfFreedom": lambda chance, row: str(4 + 3 * row),
    "Model_Name": lambda chance, row: "4100" if row == 2 else f"QX-{200 + row}",
    "zscore": lambda chance, row: Result(Decimal(chance.randint(-30, 30)).scaleb(-1), None),
    "Rel. error": lambda chance, row: Result(Decimal(11 + 2 * row).scaleb(-1), None),
}
PROSE = [
    [],
    [],
    [[], [], []],
    [["Trial of 2026, final"], []],
    [["Source: mill, dryer, and store; see page 4"], ["Repeated for the Precision of a Test Method"], []],
    [
        ["Number of observations = 12"],
        ["To read it: skip 6; read y lab"],
        ["checked", "rounded", "sorted"],
        [],
    ],
]
NAMES = {
    "property": [
        ("Pb", "Cd", "Zn"),
        ("N", "P", "K"),
        ("Total fat", "Acid value", "Ash, dry"),
        ("PCB 28", "PCB 52", "Na"),
    ],
    "level": [
        ("A", "B", "C"),
        ("M1", "M2", "M3"),
        ("1", "2", "3"),
        ("Soil", "Sand", "Clay"),
        ("35 lb", "42 lb", "69 lb"),
    ],
    "lab": [
        ("1", "2", "3", "4"),
        ("007", "012", "100", "101"),
        ("L01", "L02", "L03", "L04"),
        ("Müller", "Acme", "N", "S"),
    ],
}


@dataclass(frozen=True)
class Result:
    number: Decimal
    sign: str | None


def random_round(chance):
    names = {key: chance.choice(NAMES[key]) for key in KEYS}
    names = {key: own[: chance.randint(2 if key == "lab" else 1, len(own))] for key, own in names.items()}
    replicates, results = range(1, chance.randint(1, 4) + 1), {}
    # One size and one number of digits for the whole file makes 1,286 and 1.286 hardest to tell.
    shapes = [
        (chance.choice([3, 4, 4, 5, 6]), chance.choice([0, 1, 2, 3, 3])) for _ in range(chance.choice([1, 3]))
    ]
    for measurand in product(names["property"], names["level"]):
        (digits, decimals), direction = chance.choice(shapes), chance.choice([1, 1, 1, -1])
        centre = chance.choice([1, 1.3, 5]) * 10 ** (digits - 1) * direction
        for lab, replicate in product(names["lab"], replicates):
            number = Decimal(round(centre * chance.gauss(1, 0.05))).scaleb(-decimals)
            sign = chance.choices([None, "<", ">"], [30, 1, 1])[0]
            results[*measurand, lab, replicate] = None if chance.random() < 0.06 else Result(number, sign)
    return names, replicates, results


def tables(chance, words, names, replicates, results):
    """Sheets of cells in a random layout; a cell is text or a Result."""
    label = dict(zip((*KEYS, "replicate", "value", "mean", "sd"), words, strict=False))
    axes = {**names, "replicate": replicates}
    across = chance.choice(
        [
            [],
            [],
            ["replicate"],
            ["replicate"],
            ["property"],
            ["level"],
            ["property", "replicate"],
            ["level", "replicate"],
        ]
    )
    apart = chance.choice([None, None, *(key for key in KEYS if key not in across)])
    down = chance.sample(
        [key for key in KEYS if key not in (*across, apart)], k=3 - len({*across, apart} & set(KEYS))
    )
    if not down:
        down, apart = [apart], None
    stacked = [] if "replicate" in across else ["replicate"]
    shown = down + stacked * (chance.random() < 0.5)
    columns = [dict(zip(across, each, strict=True)) for each in product(*(axes[key] for key in across))]
    numbered = chance.choice(["{}", label["value"] + " {}"])
    headings = [
        [
            numbered.format(column[key])
            if key == "replicate"
            else column[key]
            if column.get("replicate", 1) == 1
            else ""
            for column in columns
        ]
        for key in across
    ] or [[label["value"]]]
    if across == ["level"] and names["level"][0] == "1":
        # Bare numbers over results are replicates, unless a word above them says otherwise.
        headings.insert(0, [label["level"], *[""] * (len(columns) - 1)])
    key_row = chance.randrange(len(headings))
    once, beside, below, index = (chance.random() < 0.3 for _ in range(4))
    beside &= across == ["replicate"]
    decoys = chance.sample(sorted(DECOYS), chance.choice([0, 0, 1, 2]))
    # A lone `Sample` over a lone 1 cannot be told from a column of samples, once others follow it.
    decoys *= headings != [[label["level"]], ["1"]]
    footer = chance.choice(
        [[], [], ["Median", "Min", "Max"], ["Median", "Robust SD", "Horwitz SD", "u(xpt)"]]
    )
    sheets = {}
    for part in axes[apart] if apart else [None]:
        rows = [
            [
                *(label[key] if at == key_row else "" for key in shown),
                *row,
                *[label["mean"], label["sd"]] * beside,
            ]
            for at, row in enumerate(headings)
        ]
        before = {}
        for each in product(*(axes[key] for key in down + stacked)):
            keys = dict(zip(down + stacked, each, strict=True))
            same = [
                once and all(before.get(key) == keys[key] for key in shown[: at + 1])
                for at in range(len(shown))
            ]
            cells = [
                results[tuple((keys | column | {apart: part})[key] for key in axes)] for column in columns
            ]
            figures = [Result(Decimal(7777), None)] * 2 * beside if any(cells) else ["", ""] * beside
            rows.append(
                [
                    *("" if blank else str(keys[key]) for key, blank in zip(shown, same, strict=True)),
                    *cells,
                    *figures,
                ]
            )
            before = keys
        for heading in decoys:
            for at, row in enumerate(rows):
                body = at - len(headings)
                row.append(DECOYS[heading](chance, body) if body >= 0 else heading * (at == key_row))
        if index:
            rows = [
                ["" if at < len(headings) else str(at - len(headings)), *row] for at, row in enumerate(rows)
            ]
        for name in (label["mean"], label["sd"], *footer * (shown[0] == "lab")) if below else ():
            rows += [
                [
                    *[""] * index,
                    name,
                    *[""] * (len(shown) - 1),
                    *[Result(Decimal(7777), None)] * len(columns),
                ]
            ]
        sheets[part] = rows
    return sheets, label[apart] if apart else None


def written(chance, words, sheets, title):
    """The file's name and bytes."""
    kind = chance.choices(["text", *WORKBOOKS], [12, 5, 1, 1])[0]
    point, separator, thousands, encodings = chance.choice(DIALECTS)
    marks = str.maketrans({".": point, ",": chance.choice(["", thousands])})
    missing = chance.choice(["", "N/A", "-", "not tested"])
    left, top = [""] * chance.choice([0, 0, 2]), chance.choice(PROSE)

    def cell(item):
        if not isinstance(item, Result):
            return missing if item is None else item
        if kind != "text" and not item.sign:
            return float(item.number)
        return (item.sign or "") + f"{item.number:,f}".translate(marks)

    def sheet(rows):
        width = max(map(len, rows))
        return [[*left, *map(cell, row), *[""] * (width - len(row))] for row in top + rows]

    if kind != "text" and len(sheets) > 1 and chance.random() < 0.7:
        return f"a.{kind}", WORKBOOKS[kind]({name: sheet(rows) for name, rows in sheets.items()})
    blocks = [[[], [f"{title}: {name}"], *own] if title else own for name, own in sheets.items()]
    if chance.random() < 0.4:
        width = max(map(len, blocks[0])) + chance.choice([0, 1])
        padded = [[[*row, *[""] * (width - len(row))] for row in block] for block in blocks]
        blocks = [[[cell for row in rows for cell in row] for rows in zip(*padded, strict=True)]]
    rows = sheet([row for block in blocks for row in block])
    if kind != "text":
        return f"a.{kind}", WORKBOOKS[kind]({"Sheet1": rows})
    text = io.StringIO()
    text.write(f"sep={separator}\n" * (chance.random() < 0.1))
    quoting = chance.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL])
    csv.writer(
        text, delimiter=separator, quoting=quoting, lineterminator=chance.choice(["\n", "\r\n", "\r"])
    ).writerows(rows)
    return (
        "a.csv",
        text.getvalue().encode(chance.choice([words[-1] if each == "page" else each for each in encodings])),
    )


def case(seed):
    chance = random.Random(seed)
    names, replicates, results = random_round(chance)
    words = chance.choice(WORDS)
    name, content = written(chance, words, *tables(chance, words, names, replicates, results))
    expected = {key: (float(result.number), result.sign) for key, result in results.items() if result}
    return name, content, expected


def read_back(name, content, expected, toml=""):
    """The results by their keys, and the errors."""
    reading = intake.read_file(content, name, scheme(toml), in_home=False)
    rows = reading.results.select(*KEYS, "replicate", "value", "censored").rows()
    # A key with one name may be in no cell of the file, and then has its default.
    only = [own.pop() if len(own) == 1 else None for own in ({key[at] for key in expected} for at in (0, 1))]
    found = {
        ((name == "result" and only[0]) or name, (level == "1" and only[1]) or level, lab, replicate): (
            value,
            sign,
        )
        for name, level, lab, replicate, value, sign in rows
    }
    # Results that only a round or a day tells apart are not the same.
    return found if len(found) == len(rows) else {"twice": True}, errors(reading)


def unnumbered(results):
    """A replicate that is an empty row in the file moves the numbers of those after it."""
    return Counter((key[:3], result) for key, result in results.items())


def outcome(seed):
    name, content, expected = case(seed)
    found, refusals = read_back(name, content, expected)
    assert found.items() <= expected.items(), "misread"
    if not refusals:
        assert found == expected, "lost"
        return "same"
    assert all(name in error for error in refusals)
    mended = (read_back(name, content, expected, toml) for toml in advice(refusals))
    assert any(unnumbered(found) == unnumbered(expected) and not left for found, left in mended), refusals
    return "refused"


def test_the_same_numbers_come_back_or_the_refusal_says_what_to_do():
    outcomes = []
    for seed in range(CASES):
        print("seed", seed)
        outcomes.append(outcome(seed))
    # Refusing everything would also be safe. Many of these files are ambiguous on purpose.
    assert outcomes.count("same") > CASES * 2 / 3
