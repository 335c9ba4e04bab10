"""What the sums of its columns say about a matrix: conservative, rounded or transposed."""

from collections.abc import Mapping
from fractions import Fraction

from symagg.algebra import identity, tree
from symagg.algebra.arithmetic import to_float
from symagg.algebra.grid import Grid
from symagg.algebra.tree import Expr, Number

_ALWAYS_ROUNDING = Fraction(2, 1000)
_NEVER_ROUNDING = Fraction(2, 100)


def common_column_sum(grid: Grid, definitions: Mapping[str, Expr]) -> Expr | None:
    """The sum of every column, if they are proved to have the same one."""
    first, *rest = (tree.add(column.values()) for column in grid.by_column())
    conserved = identity.vanishes(tree.subtract(first, tree.ONE), definitions)
    total = tree.ONE if conserved else first
    if all(identity.vanishes(tree.subtract(each, total), definitions) for each in rest):
        return total if conserved or grid.rows == 1 else identity.tidy(total)
    return None


def misread_as_migration(grid: Grid, definitions: Mapping[str, Expr]) -> str | None:
    """Why a matrix looks meant to be column-stochastic without being so, and the mend."""
    if grid.rows < 2:
        return None
    columns = _sums_near_one(grid, definitions)
    if columns and all(total == 1 for total in columns):
        return None
    rows = _sums_near_one(grid.transpose(), definitions)
    if rows and (all(total == 1 for total in rows) or not columns):
        exact = all(total == 1 for total in rows)
        return (
            f"its rows sum to {'1' if exact else '1 up to rounding'} and its columns do not, as if "
            "origins were in rows; entry (i, j) must carry individuals from j to i, so add "
            + ("transpose = true" if exact else "transpose = true and renormalize = true")
        )
    if columns:
        j = max(range(len(columns)), key=lambda j: abs(columns[j] - 1))
        miss = to_float(columns[j] - 1)
        sign = "+" if miss > 0 else "-"
        total = f"{1 + miss:.10g}" if abs(miss) > 1e-9 else f"1 {sign} {abs(miss):.1g}"
        return (
            f"its columns miss 1 only by rounding (column {j + 1} sums to {total}); "
            "add renormalize = true to make them sum to 1 exactly"
        )
    return None


def _sums_near_one(grid: Grid, definitions: Mapping[str, Expr]) -> list[Fraction] | None:
    """The sums of the columns, if all are numbers as near to 1 as their decimals can explain."""
    sums = []
    for column in grid.by_column():
        total = tree.add(column.values())
        sample = identity.at_generic_point(total, definitions)
        if not abs(50 * (sample - 1)) <= 1:
            return None
        value = identity.constant(total, definitions)
        if value is None:
            return None
        sums.append(value)
    shown = [
        node.places or 0 for node in tree.walk(*grid.cells.values()) if isinstance(node, Number)
    ]
    rounding = Fraction(grid.rows, 2 * 10 ** max(shown, default=0)) if any(shown) else 0
    allowed = max(_ALWAYS_ROUNDING, min(rounding, _NEVER_ROUNDING))
    return sums if all(abs(total - 1) <= allowed for total in sums) else None
