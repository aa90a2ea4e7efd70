"""A formula means the same on a file, in any format, as on the frame that was saved."""

import io
import json

import numpy as np
import pandas as pd
import pyreadstat
import pytest
from click.testing import CliRunner
from numpy.testing import assert_allclose

import tailbinary as tb
from tailbinary.cli import tailbinary

SCHOOL = {1: "None at all", 2: "High school", 3: "College"}


@pytest.fixture(scope="module")
def loans():
    rng, size = np.random.default_rng(0), 400
    x = 1 + rng.pareto(1.5, size)
    return pd.DataFrame(
        {
            "y": (rng.logistic(size=size) < np.log(x) - 0.5).astype(int),
            "x": x,
            "bankrupt": rng.choice(["Y", "N"], size),
            "zip": rng.choice(["007", "07", "7"], size),
            "sic": rng.choice(["10", "20", "30"], size),
            "age": rng.integers(20, 90, size).astype("int8"),
            "rate": rng.choice([0.1, 0.2, 1.125], size).astype("float32"),
            "ed": rng.integers(1, 4, size),
            "spouse": rng.integers(1, 3, size),
            "opened": rng.choice(pd.to_datetime(["2007-12-03", "2008-02-11", "2009-01-10"]), size),
            "unused": "12 kg",
        }
    )


def run(path, terms, *options):
    words = ["fit", str(path), "--formula", f"y ~ tail(x) + {terms}", "--cutoff", "1", "--json"]
    result = CliRunner().invoke(tailbinary, [*words, *options], catch_exceptions=False)
    return estimates(result)


def estimates(result):
    return pd.Series(json.loads(result.stdout)["params"])


def by_hand(loans, *columns, **keywords):
    data = loans.assign(**{f"c{j}": one.astype(float) for j, one in enumerate(columns)})
    controls = [f"c{j}" for j in range(len(columns))]
    return tb.tail_logit(data, "y", "x", cutoff=1, controls=controls, **keywords).params


def assert_same(found, expected):
    assert_allclose(found, expected, rtol=1e-5)


WRITERS = {
    "csv": lambda data, path: data.to_csv(path, index=False),
    "xlsx": lambda data, path: data.to_excel(path, index=False, float_format="%.7g"),
    "parquet": lambda data, path: data.to_parquet(path),
    "feather": lambda data, path: data.astype({"zip": "category"}).to_feather(path),
    "dta": lambda data, path: data.to_stata(path, write_index=False),
    "sav": pyreadstat.write_sav,
    "xpt": pyreadstat.write_xport,
}
TERMS = (
    "I(bankrupt == 'Y') + C(zip) + I(sic == '20') + I(age * age) + I(rate == 0.1) "
    "+ I(opened >= '2008-06-01') + I(opened.dt.month == 2)"
)


@pytest.mark.parametrize("suffix", WRITERS)
def test_the_command_and_the_library_agree_with_columns_made_by_hand(loans, tmp_path, suffix):
    WRITERS[suffix](loans, path := tmp_path / f"loans.{suffix}")
    found, library = run(path, TERMS), tb.fit(f"y ~ tail(x) + {TERMS}", loans, cutoff=1).params
    assert found.index.tolist() == library.index.tolist()
    columns = [loans.bankrupt == "Y", loans.zip == "07", loans.zip == "7", loans.sic == "20"]
    columns += [loans.age.astype(int) ** 2, np.abs(loans.rate - 0.1) < 0.01]
    expected = by_hand(loans, *columns, loans.opened.dt.year == 2009, loans.opened.dt.month == 2)
    assert_same(found, expected)
    assert_same(library, expected)


def test_the_file_s_decimal_mark_and_date_order_reach_the_formula(loans, tmp_path):
    data = loans.assign(size=loans.age.astype(int) * 100)
    written = data.assign(size=data["size"].map("{:,}".format).str.replace(",", "."))
    written.to_csv(path := tmp_path / "a.csv", sep=";", decimal=",", date_format="%d/%m/%Y")
    terms = "np.log(size) + I(rate > 1.1) + I(opened < '2008-06-01')"
    expected = by_hand(data, np.log(data["size"]), data.rate > 1.1, data.opened.dt.year < 2009)
    assert_same(run(path, terms, "--date-order", "dmy"), expected)


@pytest.mark.parametrize(
    ("times", "since"),
    [
        (["2008q1", "2008q3", "2009q1"], "2008Q3"),
        (["Q4 2007", "Q3 2008", "Q1 2009"], "2008Q2"),
        (["2008m2", "2008m10", "2009m1"], "2008-10"),
        (["2008/09", "2009/10", "2010/11"], "2009/10"),
        ([20071231, 20080630, 20081231], "2008-06-30"),
    ],
)
def test_times_in_any_spelling_are_compared_by_the_calendar(loans, tmp_path, times, since):
    loans.assign(t=np.array(times)[loans.ed - 1]).to_csv(path := tmp_path / "a.csv")
    assert_same(run(path, f"I(t >= '{since}')"), by_hand(loans, loans.ed > 1))
    with pytest.raises(tb.errors.FileError, match=r"line 2, column 'age'.*is no date"):
        run(path, f"I(age >= '{since}')")


def test_a_code_keeps_its_zeros_in_two_roles_at_once(loans, tmp_path):
    loans.to_csv(path := tmp_path / "a.csv")
    expected = by_hand(loans, (loans.zip == "07") * loans.age, absorb="zip")
    found = run(path, "I((zip == '07') * age)", "--absorb", "zip")
    assert_same(found, expected)


@pytest.mark.parametrize("write", [pyreadstat.write_dta, pyreadstat.write_sav])
def test_labelled_codes_answer_to_their_labels_and_to_their_codes(loans, tmp_path, write):
    labels = {"ed": SCHOOL, "spouse": SCHOOL}
    write(loans, path := tmp_path / "a", variable_value_labels=labels)
    ed, age = loans.ed, loans.age
    for terms, columns in {
        "ed": [ed == 2, ed == 3],
        "I(ed == 3) + I(spouse == 'High school')": [ed == 3, loans.spouse == 2],
        "I(ed > 'None at all')": [ed > 1],
        "I(ed == spouse) + np.log(ed)": [ed == loans.spouse, np.log(ed)],
        "ed + I((ed == 1) * age)": [ed == 2, ed == 3, (ed == 1) * age],
        "C(ed) + I((ed > 2) * age)": [ed == 2, ed == 3, (ed > 2) * age],
    }.items():
        assert_same(run(path, terms), by_hand(loans, *columns))
    assert "C(ed)[T.College]" in run(path, "C(ed)")
    with pytest.raises(tb.errors.FileError, match="both by its labels and by its codes"):
        run(path, "I(ed == 3) + I(ed == 'College'):age")


@pytest.mark.parametrize("controls", ["ed", "ed + C(zip)", "grade", "C(grade) + spouse", "spouse"])
def test_a_few_new_rows_are_typed_as_the_fit_s_were(loans, tmp_path, controls):
    """Alone, their labels would be too few or too many for a category, and Y and N an amount."""
    data = loans.assign(grade=np.array(["Y", "N", "U"])[loans.ed - 1])
    new = data[(data.ed < 3) & (data.zip == "7")].head(9)
    labels = {"ed": SCHOOL, "spouse": SCHOOL}
    pyreadstat.write_dta(data, past := tmp_path / "a", variable_value_labels=labels)
    added = pd.concat([new, new.head(1).assign(spouse=3)])
    pyreadstat.write_dta(added, later := tmp_path / "b", variable_value_labels=labels)
    fit, whole = tmp_path / "fit.json", tmp_path / "whole.csv"
    words = ["fit", past, "--outcome", "y", "--extreme", "x", "--cutoff", 1, "--control", controls]
    CliRunner().invoke(tailbinary, map(str, [*words, "--save", fit, "--predictions", whole]))
    result = CliRunner().invoke(tailbinary, ["predict", str(fit), str(later)])
    found = pd.read_csv(io.StringIO(result.stdout))
    assert set(found.status) == {"ok"}
    assert_allclose(found.probability[:-1], pd.read_csv(whole).probability[new.index])


def test_stata_s_years_are_numbers_in_a_formula(loans, tmp_path):
    loans.to_stata(path := tmp_path / "a.dta", convert_dates={"opened": "ty"})
    assert_same(run(path, "I(opened > 2008)"), by_hand(loans, loans.opened.dt.year > 2008))


def test_a_declared_category_of_numbers_stays_one(loans, tmp_path):
    loans.astype({"sic": "category", "ed": "category"}).to_feather(path := tmp_path / "a")
    columns = loans.sic == "20", loans.sic == "30", loans.ed == 2, loans.ed == 3
    assert_same(run(path, "sic + ed"), by_hand(loans, *columns))


def test_a_column_named_like_a_formula_may_stand_beside_one(loans, tmp_path):
    loans.rename(columns={"age": "age (years)"}).to_csv(path := tmp_path / "a.csv")
    options = ["--outcome", "y", "--extreme", "x", "--cutoff", "1", "--json"]
    options += ["--control", "age (years)", "--control", "C(spouse)"]
    found = estimates(CliRunner().invoke(tailbinary, ["fit", str(path), *options]))
    assert_same(found, by_hand(loans, loans.age, loans.spouse == 2))
    assert "C(spouse)[T.2.0]" in found  # as version 0.2.0 named it
    assert "C(spouse)[T.2]" in run(path, "C(spouse)")
