"""The design of table IA of Bierings and Sneek (1989): sim-pml1 without the bias correction, and one-market pml3."""

from benchmarks.reproduce.bierings_sneek import TABLE_IA, WIDTH, fit, show_draws, stand_in
from benchmarks.reproduce.tables import print_table, replications

if __name__ == "__main__":
    show_draws("Table IA", TABLE_IA, False, replications(__doc__, 25))
    one = fit(stand_in("many"), "pml3", markets="one")
    share = one.derived["structural_unemployment"].estimate
    ours = [*(f"{value:.1f}" for value in (*one.values, one.derived[WIDTH].estimate)), f"{share:.2%}"]
    print_table(
        "pml3 for one market, on data from many",
        ["", "σ₁", "σ₂", "width", "u*"],
        [["paper", "98.1", "0.0", "98.1", "1.06%"], ["simulated stand-in", *ours]],
    )
