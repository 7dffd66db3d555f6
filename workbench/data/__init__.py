"""Tables: reading them, and evaluating expressions and formulas on them."""
