"""The models of a star's indicators and of its velocities. Start at `series`."""
