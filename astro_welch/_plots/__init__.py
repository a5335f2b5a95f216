"""The figures, which `astro_welch.plots` makes public."""
