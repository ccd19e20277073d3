"""`ilc compare`."""

import math
import re
from typing import Annotated

import typer

from ilc_ops.stats.comparison import Comparison, Limit, in_pairs, with_specification
from pipelines.cli.output import Format, FormatOption, aligned, print_frame, shown

_LIMIT = "The published {}: a number in the results' unit, or a percentage such as 7%."


def compare(
    results: Annotated[
        list[str],
        typer.Argument(
            metavar="RESULT...", help="Test results, such as 800 or A=800. Put -- before a negative one."
        ),
    ],
    repeatability: Annotated[
        str | None, typer.Option("--repeatability", "-r", metavar="LIMIT", help=_LIMIT.format("r"))
    ] = None,
    reproducibility: Annotated[
        str | None, typer.Option("--reproducibility", "-R", metavar="LIMIT", help=_LIMIT.format("R"))
    ] = None,
    specification: Annotated[
        str | None, typer.Option(metavar="VALUE", help="Judge each result against this fixed value.")
    ] = None,
    form: FormatOption = Format.TABLE,
) -> None:
    """Judge results against a published repeatability r or reproducibility R (TAPPI T 1200, A.3).

    \b
    Two results of one laboratory:  ilc compare 800 850 -r 7%
    A result and a specification:   ilc compare 780 -r 7% --specification 800
    Two or more laboratories:       ilc compare A=800 B=875 C=950 -R 10.6%

    The exit status is 0 whatever the verdict.
    """
    if (repeatability is None) == (reproducibility is None):
        raise typer.BadParameter("give either --repeatability or --reproducibility.")
    symbol, text = ("R", reproducibility or "") if repeatability is None else ("r", repeatability)
    limit = Limit(_number(text.strip().removesuffix("%")), text.strip().endswith("%"))
    if limit.size <= 0:
        raise typer.BadParameter(f"{symbol} must be above 0.")
    named = {
        (result.rpartition("=")[0].strip() or str(at)): _number(result.rpartition("=")[2])
        for at, result in enumerate(results, 1)
    }
    if len(named) < len(results):
        raise typer.BadParameter("two results have the same name.")
    if specification is not None:
        rows, symbol = with_specification(named, _number(specification), limit), f"{symbol}/√2"
    elif len(named) > 1:
        rows = in_pairs(named, limit)
    else:
        raise typer.BadParameter("give at least two results, or one and --specification.")
    if form is Format.TABLE:
        _print(rows, symbol, specification is not None)
    else:
        import polars as pl

        print_frame(pl.DataFrame(rows, schema=Comparison._fields, orient="row"), form)


def _number(text: str) -> float:
    # A comma may be a decimal mark or a thousands mark, and one number cannot say which.
    plain = text.strip().replace("−", "-")
    if not re.fullmatch(r"[-+]?(\d+\.?\d*|\.\d+)([eE][-+]?\d+)?", plain) or not math.isfinite(
        2 * float(plain)
    ):
        raise typer.BadParameter(
            f"'{shown(text)}' is not a number. Use a decimal point, and no thousands mark."
        )
    return float(plain)


def _print(rows: list[Comparison], symbol: str, fixed: bool) -> None:
    lines = [[*map(shown, row[:-1]), "within" if row.within else "exceeds"] for row in rows]
    print(
        aligned([*Comparison._fields[:-1], "verdict"], lines, [False, False, True, True, True, True, False])
    )
    beyond, allowed = sum(not row.within for row in rows), rows[0].limit
    if fixed:
        low, high = (shown(rows[0].second_value + sign * allowed) for sign in (-1, 1))
        print(f"\nResults from {low} to {high} agree with the specification.", end="")
    verdict = (
        f"Not consistent: {beyond} of {len(rows)} above" if beyond else "Consistent: no difference is above"
    )
    print(f"\n{verdict} {symbol} = {shown(allowed, 4)}.")
