"""The second layer: a validated model, from a file or from Python objects."""
