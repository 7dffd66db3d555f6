"""Other people's tax calculators. An adapter subclasses `Calculator`; docs/adding-a-calculator.md shows how."""

from workbench.calculators.adapter import Calculator, Input

__all__ = ["Calculator", "Input"]
