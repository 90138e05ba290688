"""What a dataset means: units, which variable is which, how they line up, and how a result is described."""
