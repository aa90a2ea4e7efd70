"""Parquet and Feather files, read by pyarrow."""

from typing import Any

import pandas as pd

from tailbinary.files.content import Content
from tailbinary.files.failures import UnreadableError, check_size, decoding, library
from tailbinary.files.layout import Layout, wanted_of
from tailbinary.parse.cells import quoted


def read(content: Content, layout: Layout) -> pd.DataFrame:
    name, is_parquet = content.name, content.kind == "parquet"
    arrow = library("pyarrow.parquet" if is_parquet else "pyarrow.ipc", name)
    # These make pyarrow know the types in which pandas saves periods and intervals.
    library("pandas.core.arrays.arrow.extension_types", name)
    with decoding(name, ValueError, NotImplementedError), content.open() as stream:
        if is_parquet:
            file = arrow.ParquetFile(stream)
            check_size(name, n_rows=file.metadata.num_rows)
            table = file.read(_wanted(name, file.schema_arrow, layout))
        else:
            schema = arrow.open_file(stream).schema
            places = [*map(schema.get_field_index, _wanted(name, schema, layout))]
            options = arrow.IpcReadOptions(included_fields=places)
            table = arrow.open_file(stream, options=options).read_all()
            check_size(name, n_rows=table.num_rows)
    # A saved index is a column like any other, and long identifiers beside nulls stay exact.
    return table.to_pandas(ignore_metadata=True, integer_object_nulls=True, date_as_object=False)


def _wanted(name: str, schema: Any, layout: Layout) -> list[str]:
    wanted = wanted_of(name, schema.names, layout)
    for column in wanted:
        if schema.field(column).type.num_fields:
            cause = f"column {quoted(column)} holds lists or records"
            raise UnreadableError(name, cause, "Save one value in each cell")
    return wanted
