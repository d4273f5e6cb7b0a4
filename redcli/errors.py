"""The one exception that users are meant to see."""


class RedError(ValueError):
    """Something could not be read, solved or written. The message is one line with the cause."""
