"""The two errors that windlab raises on purpose."""

__all__ = ["InputError", "InsufficientDataError"]


class InputError(ValueError):
    """A file, setting or argument is wrong.

    The message names the cause and the remedy. A notebook shows that message alone, without a
    traceback. This is a subclass of ``ValueError``.

    Examples
    --------
    >>> import windlab
    >>> windlab.read([])
    Traceback (most recent call last):
    windlab.errors.InputError: No files were given. Name at least one.
    """

    def _render_traceback_(self) -> list[str]:
        # IPython shows this in place of a traceback.
        return [f"{type(self).__name__}: {self}"]


class InsufficientDataError(InputError):
    """The data are sound, but cannot support the calculation.

    There are too few of them, they are constant, or no fit is found. This is a subclass of
    `InputError`, so catch it first to tell the two apart.

    Examples
    --------
    >>> from windlab import InputError, InsufficientDataError
    >>> issubclass(InsufficientDataError, InputError)
    True
    """
