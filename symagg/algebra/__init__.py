"""The layer under all others: formulas as trees, and the arithmetics that evaluate them."""
