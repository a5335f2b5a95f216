"""Vetting planet candidates against activity indicators. Times here are in days."""
