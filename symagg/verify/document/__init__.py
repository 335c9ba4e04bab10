"""The first stage: finds the mathematics in a document."""
