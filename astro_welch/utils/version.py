"""The package version, in the one place that the build and the code both read."""

__version__ = "0.1.0"
