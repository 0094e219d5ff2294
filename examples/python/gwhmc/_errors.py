"""The exceptions. Each is also one of Python's own."""


class Error(Exception):
    """The base of the package's exceptions."""


class InputError(Error, ValueError):
    """A parameter, an array or a file is invalid."""


class WriteError(Error, OSError):
    """A file could not be written."""


class ConvergenceError(Error, RuntimeError):
    """An iteration met a NaN or missed its tolerance, or an approximation does not hold."""


class MissingFileError(FileNotFoundError, InputError):
    """There is no such file."""


class ArgumentError(InputError, TypeError):
    """A keyword is unknown, or an argument has the wrong type."""
