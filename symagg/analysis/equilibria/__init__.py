"""The analysis of a model with density dependence or in continuous time."""
