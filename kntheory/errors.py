"""The errors kntheory raises. Each names the cause and, where there is one, the remedy."""


class KNTheoryError(ValueError):
    """Base of every error that kntheory raises on purpose."""


class ParameterError(KNTheoryError):
    """A parameter is misspelled, out of range, or has no meaning for the model."""


class FileError(KNTheoryError):
    """A file is missing, malformed or ambiguous, or cannot be written."""


class ConvergenceError(KNTheoryError):
    """A computation could not reach an answer that it can stand behind."""
