"""Detects the inputs of an operation from a group's metadata and the options, without reading values.

Each input plays a *role*, such as pressure or latitude, and is found in the same steps:

1. `context` gathers the variables, the options and the conventions that apply.
2. `candidates` finds the variables that could play the role and ranks them, by `roles`, `evidence` and `rejection`.
3. `reading` describes how to read the best one, with its adjusted values (`adjusted`) and QC flags (`flags`).
4. `alignment` and `staggering` put it on the dimensions of the *source*, the pressure or depth that is converted.

`inputs/` has what is particular to each role, and `plans/` collects the inputs of each kind of operation.
"""
