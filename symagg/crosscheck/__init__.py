"""Holds a derivation against floating-point powers of the full matrix."""
