"""A user's arrays, units and times, checked and made plain. Nothing here knows of files.

`units` is the one place where units come off and go back on. `observations` turns a series into
sorted rows, `arguments` checks the other arguments, and `nights` says which rows share a night.
Start at `observations.clean`.
"""
