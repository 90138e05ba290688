"""Detects the input in each role: the pressure or depth, the position, the water, the casts and the land."""
