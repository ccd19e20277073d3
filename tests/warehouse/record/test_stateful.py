"""Any sequence of a coordinator's acts gives what a simple model gives, and what a full rebuild gives."""

import itertools
import shutil
import tempfile
from dataclasses import dataclass, field
from pathlib import Path

import pytest
from hypothesis import HealthCheck, Phase, settings
from hypothesis import strategies as st
from hypothesis.stateful import (
    RuleBasedStateMachine,
    initialize,
    precondition,
    rule,
    run_state_machine_as_test,
)

from ilc_ops import InputError
from tests.conftest import SOAK
from tests.warehouse.record.model import UNREADABLE, Model
from tests.warehouse.record.office import Office
from warehouse import issuing, record

ROUNDS = st.sampled_from(["R1", "R2"])
LABS = st.sampled_from("ABC")
# Few values, so that files often agree. Good ones first: Hypothesis favours the start of a list.
VALUES = st.sampled_from([1, 2, 3, 4, UNREADABLE])
SETS = st.dictionaries(st.tuples(ROUNDS, LABS), VALUES, min_size=1, max_size=4)
PICK = st.integers(0, 20)


@dataclass(eq=False)
class File:
    """With a `folder`, that gives the round. `mark` makes its bytes differ from every other file's."""

    mark: int
    path: str
    folder: str | None
    contents: list = field(default_factory=list)
    lying: bool = True


class Corrections(RuleBasedStateMachine):
    """Checks the record after every run. Each file is touched at most once between runs."""

    def __init__(self):
        super().__init__()
        self.root = Path(tempfile.mkdtemp())
        self.office = Office(self.root / "home")
        self.model = Model()
        self.files, self.touched, self.moving = [], set(), False
        self.numbers = itertools.count()

    def teardown(self):
        try:
            self.run()
            copy = self.root / "copy"
            for kept in ("schemes", "store/archive", "store/ledger", "store/issues"):
                if (self.office.home.root / kept).exists():
                    shutil.copytree(self.office.home.root / kept, copy / kept)
            self.compare_with(Office(copy))
            assert record.verify(self.office.home) + issuing.verify(self.office.home) == []
        finally:
            shutil.rmtree(self.root)

    def compare_with(self, rebuilt):
        for name, table in rebuilt.take_in(full=True).tables.items():
            assert table.equals(self.office.tables[name]), name

    def pick(self, number, wanted=lambda file: file.lying):
        files = [file for file in self.files if file not in self.touched and wanted(file)]
        if not files:
            return None
        self.touched.add(file := files[number % len(files)])
        return file

    def fresh_path(self, folder):
        # Not in the order of arrival, which must not matter.
        return f"{folder or 'any'}/{next(self.numbers) * 37 % 1000}.csv"

    def save(self, file, sets):
        sets = {(file.folder or round_name, lab): value for (round_name, lab), value in sets.items()}
        file.contents.append(sets)
        file.lying = True
        lines = [("round", "lab", "value")] + [(*key, value) for key, value in sets.items()]
        skipped = 1 if file.folder else 0
        text = "".join(
            ",".join(map(str, [*line[skipped:], "Pb" if at else "property"])) + "\n"
            for at, line in enumerate(lines)
        )
        self.office.write(file.path, text + "\n" * file.mark)

    @initialize(sets=SETS)
    def begin(self, sets):
        self.send(sets, None, True)

    @rule(sets=SETS, folder=st.none() | ROUNDS, then_run=st.booleans())
    def send(self, sets, folder, then_run):
        file = File(next(self.numbers), self.fresh_path(folder), folder)
        self.files.append(file)
        self.touched.add(file)
        self.save(file, sets)
        if then_run:
            self.run()

    @rule(number=PICK, value=VALUES, then_run=st.booleans())
    def correct(self, number, value, then_run):
        sent = [key for file in self.files for key in file.contents[-1]]
        if sent:
            self.send({sent[number % len(sent)]: value}, None, then_run)

    @rule(number=PICK, changes=SETS, kept=st.integers(0, 4), then_run=st.booleans())
    def edit(self, number, changes, kept, then_run):
        if file := self.pick(number, lambda file: True):
            self.save(file, dict(list(file.contents[-1].items())[:kept]) | changes)
        if then_run:
            self.run()

    @rule(number=PICK, which=PICK, round_name=ROUNDS, lab=LABS, then_run=st.booleans())
    def relabel(self, number, which, round_name, lab, then_run):
        self.run()
        if file := self.pick(number, lambda file: True):
            sets = dict(file.contents[-1])
            value = sets.pop(list(sets)[which % len(sets)])
            self.save(file, sets | {(round_name, lab): value})
        if then_run:
            self.run()

    @rule(number=PICK, back=st.integers(1, 3))
    def go_back(self, number, back):
        if file := self.pick(number, lambda file: len(file.contents) >= back):
            self.save(file, file.contents[-back])

    @rule(number=PICK)
    def rename(self, number):
        if file := self.pick(number):
            old, file.path = file.path, self.fresh_path(file.folder)
            self.office.move(old, file.path)

    @rule(number=PICK)
    def delete(self, number):
        if file := self.pick(number):
            self.office.remove(file.path)
            file.lying = False

    @precondition(lambda self: not self.moving)
    @rule(number=PICK)
    def move(self, number):
        if file := self.pick(number, lambda file: file.lying and file.folder and len(file.contents) == 1):
            folder = "R2" if file.folder == "R1" else "R1"
            sets = {(folder, lab): value for (_, lab), value in file.contents[0].items()}
            moved = File(file.mark, self.fresh_path(folder), folder, [sets])
            self.office.move(file.path, moved.path)
            self.files[self.files.index(file)] = moved
            self.touched.add(moved)
            self.model.moved.add(file)
            self.moving = True

    @rule(number=PICK)
    def withdraw(self, number):
        self.run()
        if file := self.pick(number, lambda file: True):
            self.office.withdraw(file.path)
            self.model.withdrawn.add(file)
            # It may go on lying in the inbox, but is touched no more.
            self.files.remove(file)

    @rule()
    def run(self):
        self.model.runs.append({file: file.contents[-1] for file in self.files if file.lying})
        self.touched, self.moving = set(), False
        self.current, self.held = self.model.replay()
        self.office.take_in()
        for table, where in (("results", {}), ("result_history", {"status": "current"})):
            found = self.office.rows(table, "round", "lab", "value", **where)
            assert found == sorted((*key, value) for key, value in self.current.items())
        assert set(self.office.rows("findings", "round", "lab", severity="error")) == self.held


class Issuing(Corrections):
    """The same with whole runs, decisions and issues. Each laboratory's mean is its one value."""

    def __init__(self):
        super().__init__()
        self.excluded, self.issued = set(), {}

    def compare_with(self, rebuilt):
        self.publish()
        rebuilt.run(full=True)
        for name in (
            "results",
            "scores",
            "assigned_values",
            "issued_scores",
            "issue_differences",
            "findings",
        ):
            assert rebuilt.published(name).equals(self.office.published(name)), name

    @initialize(values=st.lists(st.integers(1, 9), min_size=6, max_size=6))
    def begin(self, values):
        self.send(dict(zip(itertools.product(["R1", "R2"], "ABC"), values, strict=True)), None, True)
        self.issue("R1")

    @rule(round_name=ROUNDS, lab=LABS)
    def decide(self, round_name, lab):
        self.excluded ^= {(round_name, lab)}
        self.office.decide(
            *(f"{name},,,,{lab},,,exclude,Wrong method,," for name, lab in sorted(self.excluded))
        )

    @rule(round_name=ROUNDS)
    def issue(self, round_name):
        self.publish()
        version = 1 + sum(name == round_name for name, _ in self.issued)
        reason = f"Amendment {version}" if version > 1 else None
        means = {lab: value for (name, lab), value in self.current.items() if name == round_name}
        if not means or any(name == round_name for name, _ in self.held):
            with pytest.raises(InputError, match=r"held input|no results|no round"):
                issuing.freeze(self.office.home, "water", round_name, reason)
        else:
            assert issuing.freeze(self.office.home, "water", round_name, reason).version == version
            self.issued[round_name, version] = means

    def publish(self):
        self.run()
        assert self.office.run().status == (3 if self.held else 0)
        stats = (
            self.office.published("lab_stats").select("round", "lab", "mean", "retained").sort("round", "lab")
        )
        assert stats.rows() == sorted((*key, x, key not in self.excluded) for key, x in self.current.items())
        frozen = self.office.published("issued_scores").select("round", "version", "lab", "mean")
        assert sorted(frozen.rows()) == sorted(
            (*key, lab, mean) for key, means in self.issued.items() for lab, mean in means.items()
        )
        latest = {name: means for (name, _), means in self.issued.items()}
        differing = set(self.office.published("issue_differences").select("round", "lab").rows())
        for name, means in latest.items():
            assert differing >= {
                (name, lab) for lab in "ABC" if means.get(lab) != self.current.get((name, lab))
            }


@pytest.mark.parametrize(("machine", "examples", "steps"), [(Corrections, 12, 25), (Issuing, 3, 16)])
def test_any_sequence_matches_the_model_and_a_full_rebuild(office, machine, examples, steps):
    """A soak draws its sequences at random. `office` shortens the inbox's wait."""
    chosen = settings(
        max_examples=examples * max(SOAK, 1),
        stateful_step_count=steps,
        derandomize=not SOAK,
        deadline=None,
        database=None,
        phases=[Phase.generate],  # Shrinking would take many minutes.
        suppress_health_check=list(HealthCheck),
    )
    run_state_machine_as_test(machine, settings=chosen)
