"""Reads the files that hold a model or values. Nothing that a user wrote is ever evaluated."""
