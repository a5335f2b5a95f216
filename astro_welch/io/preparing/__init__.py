"""Getting one star's table ready to vet. Start at `core.prepare`, which runs the rest in order.

`selection` chooses the star and the dates, `quality` and `missions` leave out flagged rows, and
`markers` finds values that stand for missing ones. `instruments` assigns the offsets, `nights`
averages exposures, and `time_checks` and `velocity_units` catch mixed zero points and units.
"""
