"""One web page of a study: its verdicts, an interactive county map, and the exhibits."""
