"""The one exception that users are meant to see."""


class InputError(ValueError):
    """Bad input or an infeasible request. The message names the file, the key and the cause."""
