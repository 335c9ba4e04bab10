"""A view of the derivation: the steps as a program, run here or exported."""
