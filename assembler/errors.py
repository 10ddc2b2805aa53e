"""The one kind of error that users are meant to see."""


class AsmError(Exception):
    """A fault in the input or the surroundings. Its message is one line, shown with no traceback."""
