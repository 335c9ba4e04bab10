"""Formulas as trees, and the arithmetics that evaluate them."""
