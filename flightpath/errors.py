"""The errors that the command line turns into a message and exit status 2, and the one type of warning."""


class FlightpathError(Exception):
    """Something that the user can put right. The message says where and why."""


class ConfigError(FlightpathError):
    """A setting is missing, unknown or impossible."""


class InputError(FlightpathError):
    """An input file cannot be used, or could be read in more than one way."""


class GeodesyError(FlightpathError):
    """Coordinates cannot be converted as asked."""


class OutputError(FlightpathError):
    """Results could not be written. Those of the previous run are still in place."""


class UnknownGridError(InputError):
    """A file has eastings and northings, and nothing says which grid they are in."""


class ArgumentError(FlightpathError, ValueError):
    """A function was given a value that it cannot use. The message names the argument."""


class ArgumentTypeError(ArgumentError, TypeError):
    """A function was given the wrong kind of thing. The message names the argument."""


class FlightpathWarning(UserWarning):
    """Something that the user should know, and that did not stop the work.

    Parameters
    ----------
    code
        The kind of warning, as docs/warnings.md lists them. It stays the same in later releases.
    text
        What happened and where. Its wording may change.

    Examples
    --------
    >>> warning = FlightpathWarning("no-lines", "no survey lines were found")
    >>> warning.code, str(warning)
    ('no-lines', 'no survey lines were found')
    """

    def __init__(self, code: str, text: str) -> None:
        super().__init__(code, text)
        self.code = code
        self.text = text

    def __str__(self) -> str:
        return self.text

    def __eq__(self, other: object) -> bool:
        return isinstance(other, FlightpathWarning) and self.args == other.args

    def __hash__(self) -> int:
        return hash(self.args)
