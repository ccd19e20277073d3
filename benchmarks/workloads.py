"""The simulated workloads, and homes that hold them."""

import shutil
from dataclasses import replace

import polars as pl
import xlsxwriter
from measuring import ilc

from ilc_ops.simulate import Simulation

SCHEME = "simulated"
USUAL = Simulation(seed=1, rounds=20, properties=300, levels=4, labs=40, wild_means=0.02, wild_spreads=0.02)
SMALL_ROUNDS = replace(USUAL, rounds=50, properties=10, levels=2, replicates=3)
TO_ISSUE = replace(USUAL, rounds=4, properties=25, levels=2, replicates=3)
WIDE = replace(USUAL, rounds=1, properties=12, labs=20_000)


def rounds_of(simulation):
    return (simulation.round(number + 1).results for number in range(simulation.rounds))


def write_files(parts, inbox):
    """A tidy CSV for each part, named after its first round."""
    for results in parts:
        results.write_csv(inbox / f"{results['round'][0]}.csv")


def write_workbooks(parts, inbox):
    """A workbook from each laboratory in each round."""
    for (name, lab), own in pl.concat(parts).group_by("round", "lab"):
        options = {"in_memory": True, "default_date_format": "yyyy-mm-dd"}
        with xlsxwriter.Workbook(inbox / f"{name} {lab}.xlsx", options) as workbook:
            sheet = workbook.add_worksheet()
            for at, row in enumerate([own.columns, *own.rows()]):
                sheet.write_row(at, 0, row)


class Trial:
    """A home with one scheme under `szk`, whose inbox `write` fills with the `parts`."""

    def __init__(self, root, parts, write=write_files):
        self.root, self.inbox = root, root / "schemes" / SCHEME / "inbox"
        self.inbox.mkdir(parents=True)
        self.inbox.with_name("scheme.toml").write_text('protocol = "szk"\n')
        write(parts, self.inbox)

    def first_run(self):
        """With nothing kept from an earlier one."""
        for path in self.root.iterdir():
            if path.name != "schemes":
                shutil.rmtree(path) if path.is_dir() else path.unlink()
        return self.run()

    def run(self):
        return ilc("run", "--no-reports", "--home", self.root)

    def with_one_more(self, results):
        write_files([results], self.inbox)
        return self.run()
