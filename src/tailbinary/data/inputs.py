"""Users' columns as checked arrays. A missing value is NaN, or the code -1."""

import difflib
from collections.abc import Hashable
from typing import Any

import numpy as np
import pandas as pd

from tailbinary.core.arrays import Floats, Integers, starts_of
from tailbinary.errors import ColumnError, NonBinaryOutcomeError, NonFiniteError, TooLargeError

MAX_ROWS = 100_000_000
MAX_REGRESSORS = 200

_WORDS = {"1": 1.0, "0": 0.0, "yes": 1.0, "no": 0.0, "true": 1.0, "false": 0.0}


def require_size(rows: int, regressors: int = 1) -> None:
    if rows > MAX_ROWS or regressors > MAX_REGRESSORS:
        raise TooLargeError(
            f"{rows:,} rows and {regressors:,} regressors are past the limit of {MAX_ROWS:,} and "
            f"{MAX_REGRESSORS}: fit a sample of the units, or fewer regressors"
        )


def require_named(**roles: Hashable) -> None:
    for role, name in roles.items():
        if name is None:
            raise ColumnError(f"{role} is None: this estimator needs the name of that column")


def frame(data: Any) -> pd.DataFrame:
    """A pandas frame as it is, and any other table as one."""
    if isinstance(data, pd.DataFrame):
        return data
    if isinstance(data, dict) or (isinstance(data, np.ndarray) and data.dtype.names):
        return pd.DataFrame(data)
    import narwhals as nw

    table = nw.from_native(data, pass_through=True)
    if isinstance(table, nw.LazyFrame):
        table = table.collect()
    if not isinstance(table, nw.DataFrame):
        raise ColumnError(f"the data is a {type(data).__name__}: pass a pandas DataFrame")
    return table.to_pandas()


def column(data: pd.DataFrame, name: Hashable) -> pd.Series:
    if not isinstance(data, pd.DataFrame):
        raise ColumnError(f"the data is a {type(data).__name__}: pass a pandas DataFrame")
    if not pd.api.types.is_hashable(name):
        raise ColumnError(f"a {type(name).__name__} is not a column's name: give one name, as text")
    if name not in data.columns:
        if name is not None and name in data.index.names:
            return pd.Series(data.index.get_level_values(name), data.index)
        known = [str(label) for label in data.columns]
        close = difflib.get_close_matches(str(name), known, n=1)
        cure = f"did you mean {close[0]!r}?" if close else f"choose from {', '.join(known[:12])}"
        raise ColumnError(f"there is no column {name!r}: {cure}")
    if isinstance(found := data[name], pd.DataFrame):
        raise ColumnError(f"{found.shape[1]} columns are named {name!r}: rename all but one")
    return found


def vector(values: Any, name: str) -> pd.Series:
    if isinstance(values, pd.Series):
        return values
    if np.ndim(values) == 2 and np.shape(values)[1] == 1:
        values = np.asarray(values)[:, 0]
    if np.ndim(values) != 1:
        raise ColumnError(f"{name} has the shape {np.shape(values)}: give one value for each row")
    return pd.Series(values, copy=False)


def require_aligned(*columns: Any) -> None:
    """Arguments are paired by position, which is wrong if their own labels say otherwise."""
    indexes = [one.index for one in columns if isinstance(one, pd.Series | pd.DataFrame)]
    if any(len(index) == len(indexes[0]) and not index.equals(indexes[0]) for index in indexes[1:]):
        raise ColumnError(
            "the arguments' indexes differ: align them, or pass arrays to pair by position"
        )


def numbers(values: Any, name: str) -> Floats:
    series = vector(values, name)
    require_size(len(series))
    if series.dtype.kind in "mMc" or isinstance(series.dtype, pd.CategoricalDtype):
        raise ColumnError(
            f"{name!r} has the type {series.dtype}: convert it to real numbers, or to 0/1 columns"
        )
    try:
        array = _floats(series)
    except (TypeError, ValueError) as error:
        raise ColumnError(
            f"{name!r} is not numeric ({error}): convert it, or code its categories as 0/1 columns"
        ) from None
    if (infinite := np.isinf(array)).any():
        raise NonFiniteError(
            f"{name!r} is infinite in {infinite.sum():,} of its rows, first in row "
            f"{series.index[infinite.argmax()]}: drop those rows, or mark the values as missing"
        )
    return array


def term(values: Any, name: str) -> pd.Series:
    """A control or covariate: float64, or a Categorical of the levels that occur."""
    series = vector(values, name)
    if isinstance(series.dtype, pd.CategoricalDtype):
        return series.cat.remove_unused_categories()
    try:
        return pd.Series(numbers(series, name), series.index, name=name)
    except ColumnError:
        return series.astype("category")


def match(values: Any, labels: pd.Index, name: str) -> Integers:
    """Each value's position among `labels`: -1 where it is new, -2 where it is missing."""
    code, found = codes(values, name)
    return np.append(labels.get_indexer(found), -2)[code]


def outcome(values: Any, name: str, event: Any = None, *, must_occur: bool = True) -> Floats:
    series = vector(values, name)
    require_size(len(series))
    if event is not None:
        code, levels = codes(series, name)
        hits = [str(v).removesuffix(".0") == str(event).removesuffix(".0") for v in levels]
        if must_occur and not any(hits):
            raise NonBinaryOutcomeError(f"{name!r} is never {event!r}: name one of {list(levels)}")
        return np.array([*hits, np.nan], dtype=float)[code]
    if series.dtype.kind in "biuf":
        array = _floats(series)
    else:
        code, levels = pd.factorize(series)
        read = [v if v in (0, 1) else _WORDS.get(str(v).strip().lower(), -1.0) for v in levels]
        array = np.array([*read, np.nan], dtype=float)[code]
    if (other := (array != 0) & (array != 1)).any() and (other := other & ~np.isnan(array)).any():
        raise NonBinaryOutcomeError(
            f"the outcome {name!r} holds {series.iloc[other.argmax()]}, first in row "
            f"{series.index[other.argmax()]}: code it as 0/1, true/false or yes/no"
        )
    return array


def codes(values: Any, name: str) -> tuple[Integers, pd.Index]:
    """Each row's position among the distinct labels, and those labels."""
    series = vector(values, name)
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "iu" and len(series):
        array = series.to_numpy()
        if (array[1:] >= array[:-1]).all():  # the usual panel, which needs no hashing
            starts = starts_of(array)
            code = np.repeat(np.arange(starts.size - 1, dtype=np.int32), np.diff(starts))
            return code, pd.Index(array[starts[:-1]], name=name)
    code, labels = pd.factorize(series)
    return code.astype(np.int32), pd.Index(np.asarray(labels), name=name)


def matrix(values: Any) -> tuple[Floats, tuple[str, ...]]:
    """Regressors as (k, n), with their names: a frame's own, else x0, x1 and so on."""
    if isinstance(values, pd.Series):
        values = values.to_frame("x0" if values.name is None else values.name)
    if not isinstance(values, pd.DataFrame):
        if np.ndim(values) not in (1, 2):
            raise ColumnError(f"X has the shape {np.shape(values)}: give one row per observation")
        values = np.asarray(values)
        require_size(*values.shape)
        values = pd.DataFrame(values, copy=False).add_prefix("x")
    require_size(*values.shape)
    if not values.shape[1]:
        raise ColumnError("X has no columns: give at least one regressor")
    rows = [numbers(column(values, name), str(name)) for name in values.columns]
    return rows[0][None] if len(rows) == 1 else np.array(rows), tuple(map(str, values.columns))


def _floats(series: pd.Series) -> Floats:
    """Possibly a view of the caller's data."""
    if isinstance(series.dtype, np.dtype) and series.dtype.kind in "biuf":
        return series.to_numpy(dtype=float)
    return series.to_numpy(dtype=float, na_value=np.nan)
