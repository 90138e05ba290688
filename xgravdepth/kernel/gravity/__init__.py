"""Gravity on, above and below the sea surface."""
