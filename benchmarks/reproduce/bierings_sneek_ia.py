"""The design of table IA of Bierings and Sneek (1989): sim-pml1 without the bias correction, and one-market pml3."""

from benchmarks.reproduce.bierings_sneek import WIDTH, fit, show_draws, stand_in
from benchmarks.reproduce.tables import print_table, replications

_PAPER = {25: (171.5, 9.7), 50: (178.2, 8.6), 100: (181.3, 5.2), 200: (183.4, 3.8), 400: (184.2, 2.0)}

if __name__ == "__main__":
    show_draws("Table IA", _PAPER, False, replications(__doc__, 25))
    one = fit(stand_in("many"), "pml3", markets="one")
    share = one.derived["structural_unemployment"].estimate
    ours = [*(f"{value:.1f}" for value in (*one.values, one.derived[WIDTH].estimate)), f"{share:.2%}"]
    print_table(
        "pml3 for one market, on data from many",
        ["", "σ₁", "σ₂", "width", "u*"],
        [["paper", "98.1", "0.0", "98.1", "1.06%"], ["simulated stand-in", *ours]],
    )
