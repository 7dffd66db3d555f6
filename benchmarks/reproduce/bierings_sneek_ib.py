"""The design of table IB of Bierings and Sneek (1989): sim-pml1 with the bias correction."""

from benchmarks.reproduce.bierings_sneek import TABLE_IB, show_draws
from benchmarks.reproduce.tables import replications

if __name__ == "__main__":
    show_draws("Table IB", TABLE_IB, True, replications(__doc__, 25))
