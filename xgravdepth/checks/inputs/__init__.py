"""The checks of values, with a module for each subject.

A module lists in `CHECKS` the functions that choose its checks for a plan, and in `CONFIRMATIONS` those that test an
assumed choice against the values.

Each `check_` function takes the detected inputs that it concerns, then NumPy arrays with a sample of their values. It
yields the text of its warnings, or raises a `GravDepthError` if the values are impossible. The arrays have one shape.
Where a check needs whole columns, that shape is (column, level). Values are in the kernel's units (dbar, metres,
degrees) unless they are called raw.
"""
