"""The public classes: units, arguments and docstrings, over the numerical layers."""
