"""Interlaboratory comparisons: frames in, frames out.

`evaluate`, `Evaluation` and `InputError` are the public interface. Every submodule is internal.
"""

from typing import TYPE_CHECKING

from ilc_ops.errors import InputError

if TYPE_CHECKING:
    from ilc_ops.evaluation import Evaluation, evaluate

__version__ = "0.2.0"
__all__ = ["Evaluation", "InputError", "evaluate"]


def __getattr__(name: str) -> object:
    # On demand, so that `ilc --help` does not wait for polars and SciPy.
    if name in __all__:
        from ilc_ops import evaluation

        return getattr(evaluation, name)
    raise AttributeError(f"module 'ilc_ops' has no attribute {name!r}")
