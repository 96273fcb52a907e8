"""The error that bad input raises."""


class InputError(ValueError):
    """An image, box, option or file cannot be used. The message names the cause and the remedy."""


class UsageError(InputError):
    """The request itself is wrong, whatever the files hold. The command exits with status 2."""
