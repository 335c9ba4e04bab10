"""The fifth stage: proves or refutes, and looks for the slip."""
