from .columns import read_columns

__all__ = ["read_columns"]
