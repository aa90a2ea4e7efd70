"""The demo's calendar. Every array over time has one column for each of `QUARTERS`."""

import numpy as np

from liuwang import quarters
from liuwang.demo.layout import REPORTED

# The economy starts early so that the first Call Report has a year to date and a lagged X.
QUARTERS = quarters.between("1995Q1", REPORTED[-1])
SURVEY_YEARS = sorted({int(quarter[:4]) for quarter in REPORTED})
# The baseline estimation window. X and Z are standardised over it.
WINDOW = quarters.between("1999Q4", "2009Q3")

YEARS = np.array([int(quarter[:4]) for quarter in QUARTERS])
# In years, such as 2008.5 for 2008Q3.
TIME = np.array([quarters.to_number(quarter) / 4 for quarter in QUARTERS])
IN_WINDOW = np.isin(QUARTERS, WINDOW)
