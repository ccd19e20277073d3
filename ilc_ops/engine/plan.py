"""The settings in force for each measurand, as columns: how one engine serves every protocol at once."""

from collections.abc import Iterator
from functools import lru_cache
from operator import attrgetter

import numpy as np
import polars as pl
from msgspec import inspect

from ilc_ops.settings.method import Settings
from ilc_ops.settings.scheme import Scheme
from ilc_ops.stats.scales import DECADES

_DTYPES = {inspect.BoolType: pl.Boolean(), inspect.IntType: pl.Int64(), inspect.FloatType: pl.Float64()}


def _leaves(kind: inspect.Type, path: str = "") -> Iterator[tuple[str, pl.DataType]]:
    if isinstance(kind, inspect.StructType):
        for field in kind.fields:
            yield from _leaves(field.type, f"{path}.{field.name}".lstrip("."))
    elif isinstance(kind, inspect.Metadata | inspect.UnionType):
        yield from _leaves(kind.type if isinstance(kind, inspect.Metadata) else kind.types[0], path)
    elif isinstance(kind, inspect.VarTupleType | inspect.TupleType):
        item = kind.item_type if isinstance(kind, inspect.VarTupleType) else kind.item_types[0]
        yield path, pl.List(next(_leaves(item))[1])
    else:
        yield path, _DTYPES.get(type(kind), pl.String())


_SETTINGS = dict(_leaves(inspect.type_info(Settings)))


def setting(name: str) -> pl.Expr:
    """A setting by its dotted name, in a frame that has been through `with_settings`."""
    if name not in _SETTINGS:
        raise KeyError(name)
    return pl.col(f"setting:{name}")


def with_settings(rows: pl.DataFrame, scheme: Scheme) -> pl.DataFrame:
    """With a column for each setting of the row's `property`, and the `decade` of its scale."""
    variants, codes = {scheme.settings: 0}, pl.Series(np.zeros(rows.height, np.uint32))
    if scheme.properties and rows.height:
        names, variants = rows["property"].unique().sort(), {}
        each = [variants.setdefault(scheme.settings_of(name), len(variants)) for name in names]
        codes = rows["property"].replace_strict(names, each, return_dtype=pl.UInt32)
    return pl.concat([rows, _table(tuple(variants))[codes]], how="horizontal")


@lru_cache(maxsize=32)
def _table(variants: tuple[Settings, ...]) -> pl.DataFrame:
    columns = [
        pl.Series(f"setting:{name}", list(map(attrgetter(name), variants)), dtype, strict=False)
        for name, dtype in _SETTINGS.items()
    ]
    return pl.DataFrame([*columns, pl.Series("decade", [DECADES[s.scale] for s in variants], pl.Float64)])
