"""The formulas that are safe to run without trusting their author.

A formula is Python code. These may only compute on columns, with the functions named here.
"""

import ast
from collections.abc import Iterator

from tailbinary.design.formulas import syntax, values

_FUNCTIONS = {
    *values.LEARNING,
    *("Q", "C", "I", "hashed", "log", "log2", "log10", "exp", "exp2", "exp10", "abs", "round"),
    *("Treatment", "Sum", "Poly", "Helmert", "Diff", "bool", "int", "float", "str"),
}
_OF_MODULES = {
    "np": {
        *("log", "log1p", "log2", "log10", "exp", "expm1", "exp2", "sqrt", "cbrt", "square"),
        *("power", "reciprocal", "abs", "absolute", "sign", "floor", "ceil", "trunc", "round"),
        *("sin", "cos", "tan", "sinh", "cosh", "tanh", "arcsin", "arctan", "arcsinh", "asinh"),
        *("minimum", "maximum", "fmin", "fmax", "clip", "where", "select", "digitize", "isin"),
        *("logical_and", "logical_or", "logical_not", "isnan", "isfinite", "nan_to_num", "mod"),
        *("nan", "inf", "pi", "e", "float64", "int64"),
    },
    "pd": {"cut", "isna", "notna", "isnull", "notnull"},
    "contr": {"treatment", "sum", "poly", "helmert", "diff", "SAS"},
}
_OF_COLUMNS = {
    *("abs", "astype", "between", "clip", "isin", "map", "mask", "pow", "replace", "round"),
    *("where", "fillna", "isna", "notna", "isnull", "notnull", "eq", "ne", "lt", "le", "gt", "ge"),
    *("dt", "year", "quarter", "month", "day", "days", "dayofweek", "hour", "cat", "codes"),
    *("str", "lower", "upper", "strip", "startswith", "endswith", "contains", "len", "slice"),
}
_STRUCTURE = (
    *(ast.Expression, ast.Call, ast.keyword, ast.Constant, ast.Subscript, ast.Slice, ast.Load),
    *(ast.BinOp, ast.UnaryOp, ast.BoolOp, ast.Compare, ast.List, ast.Tuple, ast.Set, ast.Dict),
    *(ast.operator, ast.unaryop, ast.boolop, ast.cmpop),
)


def first_unknown(text: str) -> str | None:
    """The first piece of a formula that is not known to be safe. Nothing is run to find it."""
    trees = map(syntax.expression, syntax.factors(syntax.terms(text)))
    return next((piece for tree in trees for piece in _unknown(tree)), None)


def _unknown(node: ast.AST) -> Iterator[str]:
    match node:
        case ast.Attribute(ast.Name(module), name):
            if name not in _OF_MODULES.get(module, ()):
                yield f"{module}.{name}"
        case ast.Attribute(owner, name):
            # A module's member, such as np.float64, is no column.
            is_member = isinstance(owner, ast.Attribute) and isinstance(owner.value, ast.Name)
            yield from _unknown(owner)
            if is_member or name not in _OF_COLUMNS:
                yield f".{name}"
        case ast.Name(name):
            if name not in _FUNCTIONS:
                yield name
        case _ if isinstance(node, _STRUCTURE):
            for child in ast.iter_child_nodes(node):
                yield from _unknown(child)
        case _:
            yield ast.unparse(node)
