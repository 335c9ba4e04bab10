"""A view of the derivation: formulas for the terminal, for LaTeX and for Markdown."""
