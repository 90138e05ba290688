"""A group's metadata and the options become `Findings`. Nothing here reads values or builds a graph."""
