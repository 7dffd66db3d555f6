"""Table 4.2 of Bloemen and Kapteyn (1992): mss1 and mss2, with instruments from a first round."""

from benchmarks.reproduce.bloemen_kapteyn import SECOND_TABLE, show
from benchmarks.reproduce.tables import replications

if __name__ == "__main__":
    show("Table 4.2: mean (standard deviation, mean standard error)", SECOND_TABLE, replications(__doc__, 20))
