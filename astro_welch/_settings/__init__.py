"""Shared by the classes and `vet`: segments and tapers as asked for, and the saved header."""
