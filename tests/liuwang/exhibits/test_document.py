import os

import pandas as pd
import pytest

from liuwang.exhibits.document import compile_pdf, has_latex


def test_the_verdicts_fit_their_pages_however_many_and_whatever_they_say(tmp_path, caplog):
    if not has_latex():
        (pytest.fail if os.environ.get("CI") else pytest.skip)("LaTeX is not installed")
    awkward = r"[a] 95% & -1.5 of a_b \undefined{ #1 $"
    row = dict.fromkeys(["part", "claim", "scope", "rule", "trial", "qualifier"], awkward)
    row |= {
        "evidence": 8 * awkward,
        "section": "6",
        "verdict": "holds in part",
        "exhibit": "Table 4",
    }
    pd.DataFrame([row] * 30).to_csv(tmp_path / "verdicts.csv", index=False)
    paths = tmp_path / "verdicts.csv", tmp_path / "summary.csv"
    pd.DataFrame([{"heading": awkward, "text": 8 * awkward}] * 5).to_csv(paths[1], index=False)
    with caplog.at_level("INFO", "liuwang"):
        for name in ("first.pdf", "second.pdf"):
            compile_pdf([], "a_study", *paths, tmp_path / name)
    # The summary, three pages of verdicts, the contents, and two pages of rules.
    assert "(7 pages" in caplog.text.replace("\n", "")
    assert "Overfull" not in caplog.text
    assert (tmp_path / "first.pdf").read_bytes() == (tmp_path / "second.pdf").read_bytes()
