"""Fits in files. `contents` says what is kept, `codec` how, and `file` guards the whole."""
