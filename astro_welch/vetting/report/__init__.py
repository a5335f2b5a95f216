"""A vetting report: its tables, its curves and its words. Start at `report`."""
