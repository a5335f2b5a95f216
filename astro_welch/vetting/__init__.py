"""Planet or activity? `vet`, `vet_many`, and all that lies beneath them.

Start at `core`, whose five steps name the rest. `inputs` takes a table to plain arrays, and `model`
fits the indicators and the velocities. `finding` runs the search in `signals`, and `activity` tests
each period for coherence with the indicators. `judging` joins those two answers into a conclusion,
and `report` puts the units back on. ``tests/test_layers.py`` has the order in which they import.
"""
