"""The second stage: cuts the mathematics into statements."""
