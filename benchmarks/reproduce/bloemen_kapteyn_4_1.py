"""Table 4.1 of Bloemen and Kapteyn (1992): every estimator, with instruments at the true values."""

from benchmarks.reproduce.bloemen_kapteyn import FIRST_TABLE, show
from benchmarks.reproduce.tables import replications

if __name__ == "__main__":
    show("Table 4.1: mean (standard deviation)", FIRST_TABLE, replications(__doc__, 20))
