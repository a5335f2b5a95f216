"""The ``astro-welch`` command.

`parser` declares the commands and their flags, and imports nothing slow. `run` calls the file named
for the command, which reads through `files`, turns flags into the library's arguments through
`inputs`, and turns its results into text. Only this folder prints. Start at `run`.
"""

from .run import main

__all__ = ["main"]
