"""Every printed value of the worked examples and the reference data, through `ilc_ops.evaluate`.

A value must match to its printed digit. Where its note explains why the print does not recompute, it must
match the recomputed figure in the note instead.
"""

import csv
import re
from decimal import ROUND_HALF_UP, Decimal

import polars as pl
import pytest

from ilc_ops import evaluate

NOT_OFFERED = {"mean_reml", "sd_repeatability_reml", "sd_reproducibility_reml"}
FLAG_ONLY = {"screening": {"remove": False}}


def read(folder, *names):
    return pl.concat(
        [pl.read_csv(folder / name, infer_schema=False) for name in names or ["results.csv"]], how="diagonal"
    )


def printed(folder):
    with (folder / "expected.csv").open(newline="", encoding="utf-8") as file:
        return list(csv.DictReader(file))


def agrees(value, text):
    step = Decimal(1).scaleb(Decimal(text).as_tuple().exponent)
    return abs(Decimal(value) - Decimal(text)) <= step * Decimal("0.5000001")


def check(folder, compute, count):
    rows = [row for row in printed(folder) if row["statistic"] not in NOT_OFFERED]
    wrong = []
    for row in rows:
        noted = re.search(r"recomputed (-?[\d.]+); PRINT OFF|recomputes to ([\d.]+)", row["note"])
        expected = noted[1] or noted[2] if noted else row["value"]
        if not agrees(value := compute(row), expected):
            wrong.append((row, value))
    assert wrong == []
    assert len(rows) == count


def at(table, row, **more):
    keys = {
        name: row[name]
        for name in ("round", "property", "level", "lab")
        if row[name] and name in table.columns
    }
    return table.filter(**keys, **more)


def first(table, row, column, **more):
    return at(table, row, **more)[column][0]


def exclusions(*cells):
    rows = [
        {"level": level, "lab": lab, "action": "exclude", "reason": "as published"} for level, lab in cells
    ]
    return pl.DataFrame(rows) if rows else None


def test_lne_field_strength(examples):
    folder = examples / "lne-field-strength"
    done = evaluate(read(folder), "lne")
    check(
        folder,
        lambda row: first(done.scores if row["lab"] else done.precision_estimates, row, row["statistic"]),
        49,
    )
    assert done.lab_stats.filter(~pl.col("retained")).select("property", "lab").rows() == [
        ("field dB", "8"),
        ("field linear", "4"),
    ]
    p_values = done.normality.filter(pl.col("test") != "shapiro-wilk", sample="results")
    assert agrees(p_values.filter(property="field dB", test="anderson-darling")["p_value"].item(), "0.68")
    assert p_values.filter(property="field linear")["p_value"].max() < 0.001
    assert done.findings.filter(code="log-scale-advised")["property"].to_list() == ["field linear"]
    assert done.scale_comparisons.select("scale", "removed").rows() == [("linear", "4"), ("log10", "8")]


def test_lne_coverage_interval_is_transformed_back(examples):
    in_db = read(examples / "lne-field-strength").filter(property="field dB")
    in_volts = in_db.with_columns(value=10 ** (pl.col("value").cast(pl.Float64) / 20))
    found = evaluate(in_volts, "lne", settings={"scale": "db20"}).precision_estimates.row(0, named=True)
    expected = {"mean": "57.5", "mean_reported": "749.9", "coverage_low": "168.6", "coverage_high": "3334.9"}
    assert {name: text for name, text in expected.items() if agrees(found[name], text)} == expected


@pytest.mark.parametrize(
    ("name", "files", "count"),
    [("tappi-black-liquor", ["results.csv"], 16), ("tappi-burst", ["results.csv", "summaries.csv"], 21)],
)
def test_t1200(examples, name, files, count):
    done = evaluate(read(examples / name, *files), "tappi-t1200")
    check(examples / name, lambda row: first(done.precision_estimates, row, row["statistic"]), count)
    assert set(done.precision_estimates["statement"]) == {
        "full" if name == "tappi-burst" else "repeatability"
    }


def test_t1200_combined_repeatability(examples):
    done = evaluate(
        read(examples / "tappi-black-liquor"), "tappi-t1200", settings={"precision": {"combine": "limits"}}
    )
    assert agrees(done.combined_precision["limit_repeatability"].item(), "1.5")


def test_e691_glucose(reference):
    folder = reference / "e691-glucose"
    done, tested = (evaluate(read(folder), protocol) for protocol in ("astm-e691", "iso-13528"))
    unfloored = evaluate(read(folder), "astm-e691", settings={"precision": {"floor": False}})
    places = {
        "cell_mean": (done.lab_stats, "mean"),
        "cell_sd": (done.lab_stats, "sd"),
        "mandel_h": (done.lab_stats, "mandel_h"),
        "mandel_h_crit": (done.lab_stats, "h_critical"),
        "mandel_k_crit": (done.lab_stats, "k_critical"),
        "cochran_crit_5": (tested.outlier_tests.filter(step=1), "critical_5"),
        "sd_cell_means": (done.precision_estimates, "sd_lab_means"),
        "sd_reproducibility_unfloored": (unfloored.precision_estimates, "sd_reproducibility"),
    }

    def compute(row):
        table, column = places.get(row["statistic"], (done.precision_estimates, row["statistic"]))
        return first(table, row, column)

    check(folder, compute, 126)
    assert done.lab_stats.filter("k_flag", round="ils").select("level", "lab").rows() == [
        ("C", "4"),
        ("E", "2"),
    ]
    assert not done.lab_stats["h_flag"].any()
    floored = done.precision_estimates.filter(level="A")
    assert floored["sd_reproducibility"].to_list() == floored["sd_repeatability"].to_list()


def outlier_statistic(row, results, decisions=None):
    """The test statistics that ISO 5725-2 prints, on all the data."""
    name = row["statistic"]
    level = 0.05 if name.endswith("_5") else 0.01
    settings = {"screening": {"remove": False, "mandel_level": level}}
    done = evaluate(results.filter(level=row["level"]), "iso-5725-2", settings=settings, decisions=decisions)
    test, _, limit = name.partition("_crit_")
    if test.startswith("mandel"):
        return done.lab_stats[f"{test[-1]}_critical"][0]
    if limit or test == "cochran":
        return done.outlier_tests.filter(test=test)[f"critical_{limit}" if limit else "statistic"][0]
    if "_two_" in name:
        return done.outlier_tests.filter(test="grubbs-two", side=name.rpartition("_")[2])["statistic"][0]
    # Only the farther end is tested. G at either end is Mandel's h there.
    return done.lab_stats["mandel_h"].max() if name == "grubbs_high" else -done.lab_stats["mandel_h"].min()


def test_iso5725_2_sulfur(reference):
    folder = reference / "iso5725-2-sulfur-coal"
    results = read(folder)
    done = evaluate(results, "iso-5725-2")

    def compute(row):
        name = row["statistic"]
        if name.startswith(("cochran", "grubbs")):
            return outlier_statistic(row, results)
        table = done.combined_precision if name.endswith("_average") else done.precision_estimates
        return first(table, row, name.removesuffix("_average"))

    check(folder, compute, 38)
    marked = done.outlier_tests.filter(pl.col("verdict") != "correct").select(
        "level", "test", "lab", "verdict"
    )
    assert marked.rows() == [
        ("2", "grubbs-two", "3", "straggler"),
        ("2", "grubbs-two", "6", "straggler"),
        ("3", "cochran", "5", "straggler"),
    ]


def test_iso5725_2_sulfur_statistics_from_cells_rounded_as_printed(reference):
    folder = reference / "iso5725-2-sulfur-coal"

    def rounded(value):
        return float(Decimal(f"{value:.12f}").quantize(Decimal("0.001"), ROUND_HALF_UP))

    cells = evaluate(read(folder), "iso-5725-2").lab_stats.select("level", "lab", "mean", "sd", "n")
    cells = cells.with_columns(pl.Series(name, map(rounded, cells[name])) for name in ("mean", "sd"))
    rows = [
        row for row in printed(folder) if re.fullmatch("cochran|grubbs(_two)?_(low|high)", row["statistic"])
    ]
    assert [agrees(outlier_statistic(row, cells), row["value"]) for row in rows] == [True] * 20


def test_iso5725_2_creosote(reference):
    folder = reference / "iso5725-2-creosote"
    results, panel = read(folder), exclusions((None, "1"), ("5", "6"))
    done = evaluate(results, "iso-5725-2", decisions=panel)
    fits = done.level_fits.filter(round="1", measure="repeatability")

    def compute(row):
        name = row["statistic"]
        if name.startswith(("cochran", "grubbs", "mandel")):
            return outlier_statistic(row, results, panel if "data=retained" in row["note"] else None)
        if name == "fit_r_log_fitted":
            return first(done.smoothed_precision, row, "sd_smoothed", measure="repeatability")
        if name.startswith("fit_r_"):
            model, term = name.removeprefix("fit_r_").replace("origin", "proportional").split("_")
            return fits.filter(model=model)[{"c": "a", "d": "b"}.get(term, term)].item()
        return first(done.precision_estimates, row, name)

    check(folder, compute, 54)
    marked = evaluate(results, "iso-5725-2").outlier_tests.filter(pl.col("verdict") != "correct")
    assert marked.select("level", "lab", "verdict").rows() == [
        ("3", "1", "outlier"),
        ("4", "7", "straggler"),
        ("4", "1", "outlier"),
    ]


def test_iso5725_3_vanadium(reference):
    folder = reference / "iso5725-3-vanadium"
    panel = exclusions(("2", "2"), ("4", "6"), ("4", "8"), ("5", "20"), ("6", "20"))
    settings = FLAG_ONLY | {"precision": {"anomalies": "iso-5725-3"}}
    estimates = evaluate(read(folder), "cen-tr-10345", settings=settings, decisions=panel).precision_estimates
    check(folder, lambda row: anova_figure(estimates, row), 27)
    assert estimates.filter(pl.col("anomaly").is_not_null()).select("level", "anomaly").rows() == [
        ("6", "day")
    ]


def anova_figure(estimates, row):
    name = row["statistic"].replace("_lab", "_between").replace("_residual", "_within")
    found = at(estimates, row).row(0, named=True)
    if name.startswith("ss_"):
        return found[f"ms_{name[3:]}"] * found[f"df_{name[3:]}"]
    return found["ms_between"] / found["ms_within"] if name == "f_statistic" else found[name]


def test_nist_certified_anova(reference):
    folder = reference / "nist-anova"
    estimates, rows = evaluate(read(folder), "iso-13528").precision_estimates, printed(folder)
    # What reading the values as 64-bit floats costs, by the data's own note.
    limit = {"SiRstv": 1e-13, "AtmWtAg": 1e-10, "SmLs04": 1e-10, "SmLs07": 1e-4}
    errors = {
        (row["property"], row["statistic"]): anova_figure(estimates, row) / float(row["value"]) - 1
        for row in rows
    }
    assert {key: error for key, error in errors.items() if abs(error) > limit[key[0]]} == {}
    assert len(rows) == 32


def test_iso13528_atrazine(reference):
    folder = reference / "iso13528-atrazine"
    arithmetic = {"assigned": {"method": "mean"}, "scoring": {"sd": "means"}}
    methods = {
        "algorithm_a": {},
        "median_niqr": {"assigned": {"method": "median", "median_sd": "niqr"}},
        "median_made": {"assigned": {"method": "median"}},
        "q_hampel": {"assigned": {"method": "q-hampel"}},
        "arithmetic": arithmetic,
        "arithmetic_trimmed": arithmetic,
    }

    def compute(row):
        name, method = row["statistic"], re.match(r"method=(\w+)", row["note"])[1]
        settings = {"assigned": {"stop": "three-figures"}} if name == "iterations" else methods[method]
        trimmed = exclusions(*(("1", lab) for lab in ("1", "2", "34") if "trimmed" in method))
        done = evaluate(read(folder), "iso-13528", settings=settings, decisions=trimmed)
        return done.assigned_values[
            {"mean": "assigned_value", "sd": "sd_pt", "sd_robust": "sd_pt"}.get(name, name)
        ].item()

    check(folder, compute, 17)


def test_iso13528_censored(reference):
    folder = reference / "iso13528-censored"

    def figure(row, stop="converged"):
        treatment = re.match(r"censored=(\w+)", row["note"])[1].replace("drop", "omit").replace("_", "-")
        settings = {"censored": treatment, "assigned": {"stop": stop}}
        return evaluate(read(folder), "iso-13528", settings=settings).assigned_values[row["statistic"]].item()

    check(folder, figure, 6)
    for row in printed(folder):
        assert agrees(figure(row, "three-figures"), re.search(r"figures gives ([\d.]+)", row["note"])[1])


def test_iso13528_mercury(reference):
    folder = reference / "iso13528-mercury"
    values = pl.DataFrame({"assigned_value": [0.044], "u_assigned": [0.0041], "sd_pt": [0.0066]})
    given, agreed = evaluate(read(folder), "iso-13528", values=values), evaluate(read(folder), "iso-13528")

    def compute(row):
        name = row["statistic"]
        if name == "pa_percent":
            return 100 * first(given.scores, row, "z") / 3
        if "reference" in name:
            return given.assigned_values[name.replace("reference", "consensus")].item()
        return first(given.scores if row["lab"] else agreed.assigned_values, row, name)

    check(folder, compute, 131)
    assert given.scores["z"].null_count() == 3
    assert "consensus-differs" in given.findings["code"]


def test_iso13528_allergen(reference):
    folder = reference / "iso13528-allergen-youden"
    done = evaluate(
        read(folder), "iso-13528", settings={"assigned": {"method": "mean"}, "scoring": {"sd": "means"}}
    )
    columns = {"mean": "mean", "sd": "sd_total", "correlation": "next_level_correlation"}

    def compute(row):
        return (
            first(done.scores, row, "z")
            if row["lab"]
            else first(done.round_summaries, row, columns[row["statistic"]])
        )

    check(folder, compute, 63)


def test_iso13528_antibody(reference):
    folder = reference / "iso13528-antibody-algorithm-s"
    done = evaluate(read(folder), "iso-13528", settings={"precision": {"method": "robust"}})
    both = done.assigned_values.select("assigned_value").hstack(done.precision_estimates)
    check(folder, lambda row: both[row["statistic"]].item(), 2)
    assert agrees(both["sd_repeatability"].item(), "0.33966")


def test_iso13528_arsenic(reference):
    folder = reference / "iso13528-arsenic-homogeneity"
    nothing = pl.DataFrame(schema={"lab": pl.String, "value": pl.Float64})
    done = evaluate(
        nothing, "iso-13528", settings={"scoring": {"sd": "percent", "percent": 15}}, items=read(folder)
    )
    names = {"sd_repeatability": "sd_within", "sigma_pt": "sd_pt"}
    check(folder, lambda row: done.homogeneity[names.get(row["statistic"], row["statistic"])].item(), 10)
    assert done.homogeneity.select("homogeneous", "homogeneous_expanded", "stable").row(0) == (
        True,
        True,
        True,
    )


def test_only_reml_is_left_out(reference):
    files = sorted(reference.glob("*/expected.csv"))
    assert [path.parent.name for path in files if "_reml" in path.read_text()] == ["iso5725-2-sulfur-coal"]
    assert len(files) == 11, "a reference data set has no test here"
