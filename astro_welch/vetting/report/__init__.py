"""A vetting report: its tables, how they are built, and its words."""
