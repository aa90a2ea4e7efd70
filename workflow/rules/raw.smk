# Which raw files a rule reads.

from liuwang.demo.layout import demo_files
from liuwang.sources import locate


def raw_files(source):
    if STUDY == "demo":
        return demo_files(source, RAW)
    return lambda wildcards: locate.present(source, RAW)
