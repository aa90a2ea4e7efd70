"""Tables in files as people save them. docs/inputs.md lists the accepted forms."""

from tailbinary.files.columns import read_columns

__all__ = ["read_columns"]
