"""The kernel on labelled arrays, lazily, with a description of each result."""
