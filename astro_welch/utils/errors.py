"""The error that knows which argument is at fault."""


class ArgumentError(ValueError):
    """A bad argument. The command line shows its flag in the place of ``argument``.

    ``problem`` is the rest of the sentence, from the space or colon that follows the argument's
    name, and ``source`` is the name of the file that was being read, if any.
    """

    def __init__(self, argument: str, problem: str, source: str = "") -> None:
        super().__init__(argument, problem, source)
        self.argument, self.problem, self.source = argument, problem, source
        self.args = (f"{source}: {argument}{problem}" if source else argument + problem,)

    def __reduce__(self) -> tuple[type, tuple[str, str, str]]:
        return type(self), (self.argument, self.problem, self.source)
