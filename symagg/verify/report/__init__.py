"""The last stage: what was found, for a reader or a program."""
