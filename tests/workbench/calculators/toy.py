"""A small calculator that keeps what it is asked, and the tax file that says the same."""

import numpy as np

from workbench.calculators import Calculator, Input

CALLS = []  # each call's changes and lines


class Toy(Calculator):
    package = "toy-calculator"
    inputs = {"children": Input("Young children.", least=0, whole=True)}  # noqa: RUF012
    scope = "It leaves out nearly everything."
    reads_hours = False

    def __init__(self, year, changes):
        super().__init__(year, changes)
        self.law = {"rates": [0.1, 0.3], "benefit.child": 520} | changes
        if len(self.law) > 2 or not 0 <= self.law["rates"][1] <= 1:
            raise ValueError("no such law")

    def net_income(self, lines):
        CALLS.append((self.changes, lines.copy()))
        earned, (low, high) = lines["earnings1"] + lines.get("earnings2", 0), self.law["rates"]
        tax = low * earned + (high - low) * np.maximum(earned - 15_600, 0)
        benefit = 2080 + self.law["benefit.child"] * lines["children"]
        return earned - tax + lines["income"] + lines["transfers"] + benefit


def law(**changes):
    return {"calculator": "toy", "year": 1975, "inputs": {"children": "kidslt6"}, "changes": changes}


def rules(high=0.3, child=520):
    return {
        "income_tax": {"unit": "joint", "brackets": [[0, 0.1], [300, high]]},
        "benefit": [{"amount": f"40 + {child} / 52 * kidslt6"}],
    }
