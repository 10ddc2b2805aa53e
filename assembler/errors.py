"""The one kind of error that users are meant to see."""


class AsmError(Exception):
    """A problem with the input or the environment. Its message is one line, shown with no traceback."""


class Contradicted(AsmError):
    """An edit that was refused, with the reads or pairs that speak for and against it."""

    def __init__(self, message: str, support: int = 0, against: int = 0) -> None:
        super().__init__(message)
        self.support, self.against = support, against
