# Which raw files a rule reads.

from liuwang.sources import locate


def raw_files(source):
    return lambda wildcards: locate.present(source, RAW)
