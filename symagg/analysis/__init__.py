"""What the reduced model says about the full one, in numbers."""
