"""A home with one scheme, and what a coordinator does in it."""

import polars as pl

from ilc_ops import intake
from pipelines.actions.running import run_plain
from warehouse import record, release
from warehouse.home import Home

DECISIONS = "round,property,level,stage,lab,day,replicate,action,reason,by,date\n"


class Office:
    def __init__(self, root, settings=None):
        self.home = Home(root)
        self.folder = self.home.schemes / "water"
        self.inbox = self.folder / "inbox"
        self.inbox.mkdir(parents=True, exist_ok=True)
        if settings is not None or not (self.folder / "scheme.toml").exists():
            self.configure(settings or "")

    def configure(self, settings):
        (self.folder / "scheme.toml").write_text(f'protocol = "iso-13528"\n{settings}')

    def decide(self, *lines):
        (self.folder / "decisions.csv").write_text(DECISIONS + "".join(f"{line}\n" for line in lines))

    def write(self, path, text):
        (self.inbox / path).parent.mkdir(parents=True, exist_ok=True)
        (self.inbox / path).write_text(text)

    def send(self, path, **values):
        """One result of lead from each laboratory named. The path gives the round."""
        self.write(path, "property,lab,value\n" + "".join(f"Pb,{lab},{x}\n" for lab, x in values.items()))

    def move(self, old, new):
        (self.inbox / new).parent.mkdir(parents=True, exist_ok=True)
        (self.inbox / old).rename(self.inbox / new)

    def remove(self, path):
        (self.inbox / path).unlink()

    def withdraw(self, path, reason="Sent in error"):
        return record.withdraw(self.home, path, reason)

    def take_in(self, full=False):
        """The record's share of a run. Its tables are then in `tables`."""
        with self.home.lock():
            self.record = record.take_in(self.home, intake.load_scheme(self.folder), full=full)
            halves = [self.record.round_tables(self.record.first_dates), self.record.scheme_tables()]
        names = {name for half in halves for name in half}
        self.tables = {name: pl.concat(half[name] for half in halves if name in half) for name in names}
        return self

    def run(self, full=False):
        summary = run_plain(self.home, full, reports=False)
        assert summary.failure is None
        assert not any(scheme.problem for scheme in summary.schemes), summary.text()
        return summary

    def published(self, table):
        return release.required(self.home).read(table, "water")

    def values(self, round_name="R1"):
        rows = self.tables["results"].filter(round=round_name).select("lab", "value").rows()
        assert len(dict(rows)) == len(rows)
        return dict(rows)

    def rows(self, table, *columns, **where):
        rows = self.tables[table].filter(**where) if where else self.tables[table]
        return rows.select(columns).sort(columns).rows()

    def errors(self):
        return self.rows("findings", "source_file", "lab", severity="error")
