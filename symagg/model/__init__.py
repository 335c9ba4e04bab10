"""A validated model, from a file or from Python objects."""
