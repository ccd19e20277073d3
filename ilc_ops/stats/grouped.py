"""Rows in groups, such as cells by measurand: the frames that a statistic takes."""

from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, Self, TypeVar

import numpy as np
import polars as pl
from numpy.typing import NDArray

from ilc_ops.stats import frames
from ilc_ops.stats.groups import Bools, Floats, Groups, Ints
from ilc_ops.stats.ordered import Ordered

Column = str | pl.Expr
T = TypeVar("T")


@dataclass(frozen=True, eq=False)
class Grouped:
    """`heads` has a row for each group, even an empty one. Its rows are the `chosen` of `table`, or all.

    An expression on the rows may also name a column of their head, or `group`, the head's position.
    Only the columns that it names are copied, so narrowing a wide table costs little.
    """

    heads: pl.DataFrame
    table: pl.DataFrame
    groups: Groups
    chosen: Ints | None = None
    # What has been worked out from the rows alone, and so holds under other heads.
    _known: dict[str, Any] = field(default_factory=dict, init=False)

    @classmethod
    def by(cls, rows: pl.DataFrame, keys: Iterable[str], *carried: str) -> Self:
        """Rows that have each key's together. A head has the keys, and the first row's `carried` columns."""
        groups = frames.runs(rows, list(keys))
        return cls(rows[[*keys, *carried]][groups.starts], rows, groups)

    @classmethod
    def under(cls, heads: pl.DataFrame, rows: pl.DataFrame, head: Ints | pl.Series) -> Self:
        """Rows in any order, each under the `head` at that position."""
        head = np.asarray(head, np.int64)
        sizes = np.bincount(head, minlength=heads.height)
        return cls(heads, rows, Groups(sizes), np.argsort(head, kind="stable"))

    def merged(self, keys: Iterable[str], *carried: str) -> Self:
        """The same rows in the larger groups of those keys of the heads."""
        outer = self.by(self.heads, keys, *carried)
        return replace(self, heads=outer.heads, groups=outer.groups.merged(self.groups))

    def with_rows(self, *columns: pl.Expr | pl.Series, **named: Any) -> Self:
        """With these columns in the whole table."""
        return replace(self, table=self.table.with_columns(*columns, **named))

    @property
    def positions(self) -> Ints:
        """Each row's place in the table."""
        return np.arange(self.groups.length) if self.chosen is None else self.chosen

    def with_heads(self, heads: pl.DataFrame) -> Self:
        same = replace(self, heads=heads)
        same._known.update(self._known)
        return same

    def define(self, *columns: pl.Expr | pl.Series, **named: Any) -> Self:
        """With these columns in the heads."""
        return self.with_heads(self.heads.with_columns(*columns, **named))

    def describe(self, **aggregates: pl.Expr) -> Self:
        """With these aggregates of the rows in the heads."""
        return self.with_heads(self.agg(**aggregates))

    def where(self, first: Column | Bools, *more: Column) -> Self:
        """The rows that meet the conditions, or that a mask marks."""
        if not isinstance(mask := first, np.ndarray):
            met = self.rows(met=pl.all_horizontal(mask, *more)) if more else self.rows(met=mask)
            mask = frames.flags(met["met"])
        if mask.all():
            return self
        chosen = np.flatnonzero(mask) if self.chosen is None else self.chosen[mask]
        return replace(self, groups=self.groups.where(mask), chosen=chosen)

    def having(self, condition: Column | Ints) -> Self:
        """The rows of the groups that meet a condition, or at those positions. The others become empty."""
        ids = condition if isinstance(condition, np.ndarray) else self.which(condition)
        if len(ids) == self.groups.count:
            return self
        sizes, members = np.zeros_like(self.groups.sizes), self.groups.members(ids)
        sizes[ids] = self.groups.sizes[ids]
        chosen = members if self.chosen is None else self.chosen[members]
        return replace(self, groups=Groups(sizes), chosen=chosen)

    def which(self, condition: Column) -> Ints:
        """The positions of the heads that meet a condition."""
        return np.flatnonzero(frames.flags(self.head(condition)))

    def head(self, column: Column) -> pl.Series:
        """A column of the heads."""
        return self.heads[column] if isinstance(column, str) else self.heads.with_columns(_=column)["_"]

    def figure(self, column: Column) -> Floats:
        """A column of the heads for NumPy, with NaN for null."""
        return frames.floats(self.head(column))

    def rows(self, *names: str, **named: Column) -> pl.DataFrame:
        rows = self._columns([*names, *named.values()])
        return (rows.with_columns(**named) if named else rows)[[*names, *named]]

    def select(self, *names: str, **named: Column) -> Self:
        """The same groups, with only these columns in their rows."""
        return replace(self, table=self.rows(*names, **named), chosen=None)

    def stack(self, *names: str, value: Iterable[Column]) -> Self:
        """Each row becomes one for each `value`."""
        parts = [self.rows(*names, value=each) for each in value]
        order = np.arange(self.groups.length * len(parts)).reshape(len(parts), -1).T.ravel()
        return replace(
            self, table=pl.concat(parts), groups=Groups(self.groups.sizes * len(parts)), chosen=order
        )

    def array(self, column: Column) -> NDArray[Any]:
        """A column of the rows for NumPy, with NaN for null."""
        rows = self.rows(column) if isinstance(column, str) else self.rows(column=column)
        return rows.to_series().to_numpy()

    def ordered(self, column: str) -> Ordered:
        """A column of the rows in rising order within each group."""
        return self._once(f"ordered {column}", lambda: Ordered(self.groups, self.array(column)))

    def agg(self, **aggregates: pl.Expr) -> pl.DataFrame:
        """The heads with these aggregates of their rows. An empty group has null, or 0 for a count."""
        # Eager, and on a key marked as sorted: only then do a group's sums not depend on the other groups.
        rows = self._columns(["group", *aggregates.values()]).set_sorted("group")
        found = rows.group_by("group", maintain_order=True).agg(**aggregates)[list(aggregates)]
        if found.height < self.groups.count:
            found = frames.placed(found, np.flatnonzero(self.groups.sizes), self.groups.count)
        counts = {each.name: frames.wholes(each) for each in found if each.dtype == pl.UInt32}
        return frames.table(self.heads, **found.to_dict() | counts)

    def lists(self, **named: str) -> pl.DataFrame:
        """The heads with each group's values as a list. Groups of one size need no copy."""
        sizes = self.groups.sizes
        if not self.groups.length or (sizes != sizes[0]).any():
            return self.agg(**{name: pl.col(column) for name, column in named.items()})
        shape = (len(sizes), int(sizes[0]))
        return self.heads.with_columns(each.reshape(shape).arr.to_list() for each in self.rows(**named))

    def count(self, *conditions: Column) -> pl.Series:
        """How many rows of each group meet the conditions."""
        return pl.Series((self.where(*conditions) if conditions else self).groups.sizes.astype(np.int32))

    def first_given(self, name: str) -> pl.Series:
        """Each group's first value that is not null."""
        if frames.is_empty(column := self.table[name]):
            return column.clear(self.groups.count)
        return self.where(pl.col(name).is_not_null()).agg(**{name: pl.first(name)})[name]

    def usual(self, count: Column) -> pl.Series:
        """Each group's most frequent count, the smaller on a tie; 0 for an empty group."""
        return pl.Series(self.groups.mode(self.array(count)).astype(np.int32))

    def choose(
        self, choice: Column, functions: Mapping[Any, Callable[..., pl.DataFrame]], *arguments: object
    ) -> pl.DataFrame:
        """The heads as the function that each one chooses returns them. One that none chooses is not run."""
        choices = self.head(choice)
        names = sorted(choices.unique()) or list(functions)[:1]
        if len(names) == 1:
            return functions[names[0]](self, *arguments)
        places = {name: np.flatnonzero(choices == name) for name in names}
        parts = [functions[name](self.having(ids), *arguments)[ids] for name, ids in places.items()]
        return pl.concat(parts, how="diagonal")[np.argsort(np.concatenate(list(places.values())))]

    def _once(self, name: str, make: Callable[[], T]) -> T:
        if name not in self._known:
            self._known[name] = make()
        found: T = self._known[name]
        return found

    def _group_of_rows(self) -> pl.Series:
        return pl.Series("group", self.groups.each(np.arange(self.groups.count, dtype=np.uint32)))

    def _columns(self, columns: Iterable[Column]) -> pl.DataFrame:
        roots = ([each] if isinstance(each, str) else each.meta.root_names() for each in columns)
        names = {name for each in roots for name in each}
        in_table = sorted(names.intersection(self.table.columns) - {"group"})
        own = self.table[in_table]
        if in_table and self.chosen is not None:
            own = own[self._once("chosen", lambda: pl.Series(np.asarray(self.chosen, np.uint32)))]
        if len(in_table) == len(names) > 0:
            return own
        group = self._once("group", self._group_of_rows)
        inherited = [self.heads[name] for name in sorted(names.difference(in_table, ["group"]))]
        # Numbers are copied in full, since polars rounds differently when it divides by a constant.
        numbers = [column[group] for column in inherited if column.dtype == pl.Float64]
        others = [column.name for column in inherited if column.dtype != pl.Float64]
        parts = [pl.DataFrame([group, *numbers]), *[own] * bool(in_table)]
        return pl.concat(parts + ([self.heads[others][group]] if others else []), how="horizontal")
