"""Real workbooks, and published tables typed as they are printed."""

import polars as pl
import pytest
from polars.testing import assert_frame_equal

from ilc_ops import intake
from ilc_ops.evaluation import Evaluation
from tests.submissions import errors, grid, messages, read, scheme, xlsx

PROVIDER_FORM = """
[input]
sheets = ["Ergebnisse"]
first_row = 8
last_row = 29
columns = {property = "A", value = "C:H"}
cells = {lab = "B2"}
"""


@pytest.mark.parametrize("layout", ["", PROVIDER_FORM], ids=["no settings", "by address"])
def test_the_ecerto_workbooks(reference, layout):
    folder = reference / "ecerto-workbooks"
    expected = pl.read_csv(folder / "results.csv", schema_overrides={"replicate": pl.Int32})
    # The workbooks state no unit.
    units = "".join(
        f'[properties.{name}]\nunit = "{unit}"\n'
        for name, unit in expected["property", "unit"].unique().rows()
    )
    settings = scheme(layout + units)
    readings = [
        intake.read_file(path.read_bytes(), path.name, settings, in_home=False)
        for path in folder.glob("*.xlsx")
    ]
    results, findings = intake.combine(readings, settings)
    assert findings.is_empty()
    assert len(results) == 321
    assert_frame_equal(
        results.select(expected.columns), expected, check_row_order=False, rel_tol=1e-14, abs_tol=0
    )


def test_a_path_tells_apart_workbooks_that_name_the_same_laboratory(reference):
    path = reference / "ecerto-workbooks" / "Ergebnisblatt_BAM-M321_BAM-ICPs_m.xlsx"
    reading = read(
        path.read_bytes(), 'input.path = "Ergebnisblatt_{round}_{lab}_m.xlsx"', path.name, in_home=True
    )
    assert reading.results["round", "lab"].unique().rows() == [("BAM-M321", "BAM-ICPs")]


def test_the_slips_in_the_nvlap_history(reference):
    reading = read((reference / "nvlap-dosimetry" / "results.csv").read_bytes())
    results, findings = intake.combine([reading], scheme())
    assert len(results) == 4254
    assert findings.select("code", "round", "lab").rows() == [
        ("look-alike-names", "1985Q1", "O533"),
        ("entered-twice", "1986Q3", "0538"),
    ]


def evaluated(rows, protocol, merged=()):
    settings = intake.scheme_from(None, "test", {"protocol": protocol})
    reading = intake.read_file(xlsx({"Sheet1": rows}, merged), "table.xlsx", settings, in_home=False)
    assert not errors(reading)
    assert not messages(reading.findings, "warning")
    results, findings = intake.combine([reading], settings)
    return Evaluation(results, settings, findings)


def printed(folder):
    return pl.read_csv(folder / "expected.csv", infer_schema=False)


def assert_as_printed(found, text):
    assert found == pytest.approx(float(text), abs=0.5001 * 10 ** -len(text.partition(".")[2]))


def test_table_a2_of_t1200(examples):
    folder = examples / "tappi-burst"
    results = pl.read_csv(folder / "results.csv", infer_schema=False)
    materials = {"35 lb": "35-lb Linerboard", "42 lb": "42-lb Linerboard", "69 lb": "69-lb Linerboard"}
    cells = {
        (int(lab), level, int(replicate)): value
        for lab, level, replicate, value in results["lab", "level", "replicate", "value"].rows()
    }
    # Laboratory 6 is partly illegible in our copy: these stand-ins have exactly its printed means and SDs.
    for _, _, level, _, mean, sd, _ in pl.read_csv(folder / "summaries.csv").rows():
        for replicate, step in enumerate((-1.5, 0.5, 0.5, 0.5), 1):
            cells[6, level, replicate] = str(mean + step * sd)
    lines = ["Table A2. Specific example of the data display", "Laboratory||" + "|".join(materials.values())]
    for lab in range(1, 10):
        for replicate in range(1, 5):
            values = [
                cells.get((lab, level, replicate)) or ("Not tested" if replicate == 2 else "")
                for level in materials
            ]
            lines.append((f"{lab}|Test Results|" if replicate == 1 else "||") + "|".join(values))
        own = [
            pl.Series([cells.get((lab, level, at)) for at in range(1, 5)], dtype=pl.String).cast(
                pl.Float64, strict=False
            )
            for level in materials
        ]
        lines.append(
            "Lab|Lab material mean =|"
            + "|".join(f"{each.mean():.1f}" if each.count() else "Not tested" for each in own)
        )
        lines.append(
            "calculation|Lab material stnd. dev. =|"
            + "|".join(f"{each.std():.1f}" if each.count() else "" for each in own)
        )
        lines.append("results")
    lines += [
        "",
        "Summary|Grand material mean, x̄|88.5|121.1|141.8",
        "calculation|Grand material stnd dev, sx|2.0|3.1|3.5",
        "results|Repeatability stnd dev, sr|2.7|3.0|4.7",
        "|Repeatability, r|7.4|8.3|12.9",
        "|Repeatability ratio, %r|8.4%|6.9%|9.1%",
        "|Reproducibility stnd dev, sR|3.1|4.0|5.4",
        "|Reproducibility, R|8.5|11.2|14.9",
        "|Reproducibility ratio, %R|9.6%|9.2%|10.5%",
    ]
    evaluation = evaluated(grid("\n".join(lines)), "tappi-t1200")
    assert len(evaluation.results) == 9 * 3 * 4 - 4 - 2
    for level, statistic, value, note in printed(folder)["level", "statistic", "value", "note"].rows():
        found = evaluation.precision_estimates.filter(level=materials[level])[statistic].item()
        assert_as_printed(found, "11.14" if note else value)


@pytest.mark.parametrize("merged", [["B2:E2", "F2:I2"], []], ids=["merged", "not merged"])
def test_table_1_of_lne(examples, merged):
    folder = examples / "lne-field-strength"
    results = pl.read_csv(folder / "results.csv")
    names = {"field dB": "dB µV/m", "field linear": "µV/m"}
    rows = [
        ["Table 1. Results in horizontal polarization, at 2.25 GHz"],
        [None, "dB µV/m", None, None, None, "µV/m"],
    ]
    for lab in range(1, 23):
        rows.append([f"Lab {lab}", *results.filter(lab=lab).sort("property", "replicate")["value"]])
    evaluation = evaluated(rows, "lne", merged)
    removed = evaluation.lab_stats.filter(~pl.col("retained"))
    assert sorted(removed["property", "lab"].rows()) == [("dB µV/m", "Lab 8"), ("µV/m", "Lab 4")]
    assert dict(evaluation.results["property", "unit"].unique().rows()) == {
        name: name for name in names.values()
    }
    for name, statistic, value in (
        printed(folder).filter(pl.col("lab").is_null())["property", "statistic", "value"].rows()
    ):
        assert_as_printed(
            evaluation.precision_estimates.filter(property=names[name])[statistic].item(), value
        )


def test_table_a1_of_t1200(examples):
    results = pl.read_csv(examples / "tappi-black-liquor" / "results.csv")
    lines = ["Black liquor samples\tSample A\tSample B\tSample C\tSample D"]
    for replicate in range(1, 6):
        values = (f"{value:.2f} %" for value in results.filter(replicate=replicate)["value"])
        lines.append("\t".join(["Test results" if replicate == 1 else "", *values]))
    lines += ["Calculation results", "Laboratory material mean\t43.91 %\t46.44 %\t70.14 %\t76.05 %"]
    reading = read("\n".join(lines), "input.defaults.lab = 1")
    assert not errors(reading)
    assert sorted(reading.results["level", "replicate", "value", "unit"].rows()) == [
        (f"Sample {level}", *rest, "%")
        for level, *rest in sorted(results["level", "replicate", "value"].rows())
    ]
