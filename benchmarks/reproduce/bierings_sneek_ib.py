"""The design of table IB of Bierings and Sneek (1989): sim-pml1 with the bias correction."""

from benchmarks.reproduce.bierings_sneek import show_draws
from benchmarks.reproduce.tables import replications

_PAPER = {25: (188.7, 12.0), 50: (187.0, 9.5), 100: (185.7, 5.5), 200: (185.7, 3.1), 400: (185.4, 2.0)}

if __name__ == "__main__":
    show_draws("Table IB", _PAPER, True, replications(__doc__, 25))
