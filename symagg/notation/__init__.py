"""How mathematics is typed: plain formulas, and the symbols of LaTeX.

Models, pages, generated code and claims all use it, so it knows of none of them.
"""
