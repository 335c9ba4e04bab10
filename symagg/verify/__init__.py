"""Judges a hand derivation against the derived one."""
