"""The third stage: reads each side of a statement as a formula."""
