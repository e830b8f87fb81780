"""What mcdemo raises and warns."""


class InputError(ValueError):
    """The input cannot be used. The message names the cause and the remedy."""


class DivergenceError(ArithmeticError):
    """A solver's iterates stopped being finite."""


class RecoveryWarning(UserWarning):
    """The result is finite, but the data do not determine all of it."""
