"""Gathers the detected inputs into a plan, with one type for each kind of operation."""
