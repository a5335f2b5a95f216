"""Planet or activity? `vet`, `vet_many`, and all that lies beneath them.

Start at `core`, whose five steps name the rest. `inputs` takes a table to plain arrays. `model`
fits the indicators and the velocities, with the model in `noise`. `signals` searches
for orbits and weighs each; `activity` tests each period for coherence with the indicators;
`verdicts` joins the two answers, by the table in `decisions`. `finding` and `judging` run those in
order, and `report` puts the units back on.
"""
