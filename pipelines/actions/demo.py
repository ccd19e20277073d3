"""The demo home: published worked examples where there are some, and simulated schemes for the rest."""

from dataclasses import replace
from pathlib import Path

import polars as pl

import ilc_ops
from ilc_ops.simulate import Fault, Simulation
from pipelines.actions import scaffold
from warehouse.home import Home

_EXAMPLES = Path(ilc_ops.__file__).with_name("examples")
MARK = "README.txt"
HEADING = "A demo home of ilc-ops."
TEN_YEARS = "simulated-ten-years"
_WITH_UNCERTAINTIES = "simulated-iso-13528"
_WITH_PEERS, _KEY_COMPARISON = "simulated-clinical", "simulated-key-comparison"
_CELL = ["property", "level", "lab"]

# For each folder of ilc_ops/examples: whose numbers they are, and the scheme's settings.
_PUBLISHED = {
    "lne-field-strength": (
        "Numbers from A. Allard and S. Amarouche (LNE), Analysis of interlaboratory comparison when the "
        "measurements are not normally distributed; data of Eurolab France.",
        'protocol = "lne"\nproperties."field dB".unit = "dBµV/m"\nproperties."field linear".unit = "µV/m"',
    ),
    "tappi-black-liquor": ("Numbers from TAPPI T 1200, Table A1.", 'protocol = "tappi-t1200"'),
    "tappi-burst": ("Numbers from TAPPI T 1200, Table A2.", 'protocol = "tappi-t1200"'),
}

_STUDY = Simulation(first_year=2025, labs=12, levels=5, replicates=3, wild_means=0.02, wild_spreads=0.02)
# For each scheme: its title, its settings and its design.
_SIMULATED = {
    TEN_YEARS: (
        "Metals in soil, ten simulated years",
        'protocol = "szk"\nunit = "mg/kg"',
        Simulation(
            seed=1,
            rounds=20,
            properties=("Copper", "Lead", "Zinc"),
            levels=3,
            labs=24,
            replicates=3,
            wild_means=0.01,
            wild_spreads=0.01,
            factors=0.002,
            missed_rounds=0.03,
            faults=(
                Fault("drift", lab=7, first=11, size=0.25, property=2),
                Fault("drift", lab=19, first=13, size=-0.3, property=3),
                Fault("shift", lab=12, first=15, size=1.5),
                Fault("scatter", lab=3, first=14, size=2.5, property=1),
            ),
        ),
    ),
    "simulated-cepi-cts": (
        "Paper testing, simulated",
        'protocol = "cepi-cts"\nproperties.Grammage.unit = "g/m²"\nproperties.Thickness.unit = "µm"',
        replace(
            _STUDY,
            seed=2,
            rounds=2,
            properties=("Grammage", "Thickness"),
            levels=2,
            labs=30,
            pretest_labs=12,
            replicates=10,
        ),
    ),
    "simulated-cen-tr-10345": (
        "Nickel in steel, simulated",
        'protocol = "cen-tr-10345"\nunit = "mg/kg"\n'
        "precision.aim_cvr = [6, -0.3]\nprecision.max_cvr = [12, -0.3]",
        replace(_STUDY, seed=3, properties=("Nickel",), levels=6, staggered=True),
    ),
    "simulated-iso-5725-2": (
        "Ash in coal, simulated",
        'protocol = "iso-5725-2"\nunit = "g/kg"',
        replace(_STUDY, seed=4, properties=("Ash",)),
    ),
    _WITH_UNCERTAINTIES: (
        "Anions in water, simulated",
        'protocol = "iso-13528"\nunit = "mg/L"',
        replace(_STUDY, seed=5, properties=("Nitrate", "Sulfate"), levels=2, labs=28),
    ),
    "simulated-astm-e691": (
        "Tensile strength, simulated",
        'protocol = "astm-e691"\nunit = "MPa"',
        replace(_STUDY, seed=6, properties=("Tensile strength",), labs=8),
    ),
    _WITH_PEERS: (
        "Glucose in serum, simulated",
        'protocol = "clinical"\nunit = "mg/dL"\npeers.min_labs = 5\n'
        "scoring.allowable_percent = 8\nscoring.allowable_absolute = 6",
        replace(
            _STUDY,
            seed=8,
            rounds=2,
            properties=("Glucose",),
            labs=13,
            replicates=1,
            faults=(Fault("shift", lab=4, first=1, size=4),),
        ),
    ),
    _KEY_COMPARISON: (
        "Activity of a solution, simulated",
        'protocol = "key-comparison"\nunit = "kBq"',
        replace(_STUDY, seed=9, properties=("Activity",), levels=2, labs=8, replicates=1),
    ),
    "simulated-aoac": (
        "Sucrose in fruit products, simulated",
        'protocol = "aoac"\nunit = "g/kg"',
        replace(_STUDY, seed=7, properties=("Sucrose",), labs=10, replicates=2, wild_means=0.05),
    ),
}


def make(home: Home) -> None:
    """Write the schemes and their inboxes into an empty folder."""
    about = [HEADING, ""]
    for name, (credit, settings) in _PUBLISHED.items():
        scaffold.new_scheme(home, name, f"# {credit}\n{settings}\n")
        about.append(f"{name}: {credit}")
        for path in (_EXAMPLES / name).glob("*.csv"):
            if path.name != "expected.csv":
                (home.inbox(name) / path.name).write_bytes(path.read_bytes())
    for name, (title, settings, simulation) in _SIMULATED.items():
        label = "Simulated data: no real laboratory or material."
        report = f'report.title = "{title}"\nreport.introduction = "{label}"'
        scaffold.new_scheme(home, name, f"# {label}\n{settings}\n{report}\n")
        about.append(f"{name}: {label}")
        about += [f"  Planted: {_described(fault, simulation)}" for fault in simulation.faults]
        for number in range(1, simulation.rounds + 1):
            results, truth = simulation.round(number)
            if name == _WITH_UNCERTAINTIES:
                # Each laboratory claims the uncertainty that a sound one has.
                claims = truth.select(*_CELL, expanded_uncertainty=(2 * pl.col("sd_pt")).round_sig_figs(2))
                results = results.join(claims, _CELL, maintain_order="left").with_columns(coverage_factor=2)
            if name == _KEY_COMPARISON:
                share = 0.6 + 0.2 * (pl.col("lab").str.slice(1).cast(int) % 4)
                claims = truth.select(
                    *_CELL, standard_uncertainty=(share * pl.col("sd_pt")).round_sig_figs(2)
                )
                results = results.join(claims, _CELL, maintain_order="left")
            if name == _WITH_PEERS:
                results = _by_two_methods(results)
            results.write_csv(home.inbox(name) / f"{simulation.round_name(number)}.csv")
    (home.root / MARK).write_text("\n".join([*about, ""]), encoding="utf-8")


def _by_two_methods(results: pl.DataFrame) -> pl.DataFrame:
    """The second method reads 15 % higher. L01 enters both, and L13 has one of its own."""
    lab, results = pl.col("lab"), results.with_columns((pl.col("value") * 3 + 40).round(1))
    rows = pl.concat(
        [
            results.filter(lab <= "L06").with_columns(method=pl.lit("Hexokinase")),
            results.filter((lab == "L01") | lab.is_between(pl.lit("L07"), pl.lit("L12"))).with_columns(
                (pl.col("value") * 1.15).round_sig_figs(4), method=pl.lit("Oxidase")
            ),
            results.filter(lab="L13").with_columns(
                (pl.col("value") * 1.07).round_sig_figs(4), method=pl.lit("Strip")
            ),
        ]
    )
    return rows.sort("level", "lab", maintain_order=True)


def is_demo(home: Home) -> bool:
    mark = home.root / MARK
    return mark.is_file() and mark.read_bytes().startswith(HEADING.encode())


def _described(fault: Fault, simulation: Simulation) -> str:
    where = "every property" if fault.property is None else simulation.property_names[fault.property - 1]
    lab = simulation.lab_names[fault.lab - 1]
    return f"{fault.kind} of {lab} in {where}, from {simulation.round_name(fault.first)}."
