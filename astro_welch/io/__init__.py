"""Taking data in: arguments, units and times, what each column is, and nights."""
