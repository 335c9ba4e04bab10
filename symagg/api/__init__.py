"""The public classes: thin fronts on the layers below, and the only place that speaks SymPy."""
