"""One derivation, a list of named steps that ends in M̄ = U M V T^k."""
