import os
import re

import pandas as pd
import pytest

from liuwang.exhibits.document import compile_pdf, has_latex


def test_the_verdicts_fill_one_page_however_many_and_whatever_they_say(tmp_path, caplog):
    if not has_latex():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("LaTeX is not installed")
    awkward = r"[a] 95% & -1.5 of a_b \undefined{ #1 $"
    row = dict.fromkeys(["part", "claim", "scope", "rule"], awkward) | {"evidence": 8 * awkward}
    row |= {"section": "6", "verdict": "holds in part", "exhibit": "Table 4"}
    pd.DataFrame([row] * 30).to_csv(tmp_path / "verdicts.csv", index=False)
    with caplog.at_level("INFO", "liuwang"):
        for name in ("first.pdf", "second.pdf"):
            compile_pdf([], "a_study", tmp_path / "verdicts.csv", tmp_path / name)
    # The log shows the contents being read between the first page and the second.
    assert re.search(r"\[1\S*\] *\(\S*\.toc\) *\[2\]", caplog.text.replace("\n", ""))
    assert "Overfull" not in caplog.text
    assert (tmp_path / "first.pdf").read_bytes() == (tmp_path / "second.pdf").read_bytes()
