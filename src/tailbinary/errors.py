"""Every failure has a name. Each message gives the cause and the cure on one line."""


class TailBinaryError(ValueError):
    """The base of every failure below."""


class FileError(TailBinaryError):
    """A file cannot be read or written, or can be read in more than one way."""


class ArgumentError(TailBinaryError):
    """An option has no meaning, or conflicts with another."""


class ColumnError(TailBinaryError):
    """A column is absent, repeated, of the wrong length or of the wrong type."""


class NonBinaryOutcomeError(TailBinaryError):
    """The outcome holds something other than 0 and 1."""


class NonFiniteError(TailBinaryError):
    """A value is infinite, or is missing where rows cannot be dropped."""


class DuplicateRowsError(TailBinaryError):
    """A unit has two rows for one period."""


class TooLargeError(TailBinaryError):
    """The problem is past the size limit."""


class CutoffError(TailBinaryError):
    """The cutoff is not beyond zero, so log X does not exist in the tail."""


class TooFewRowsError(TailBinaryError):
    """Too few rows are left to estimate anything."""


class NoSwitchersError(TailBinaryError):
    """The outcome never changes, or never within a unit."""


class ConstantRegressorError(TailBinaryError):
    """A regressor does not vary within any unit, so the unit effects absorb it."""


class CollinearityError(TailBinaryError):
    """A regressor is a linear combination of the others."""


class SeparationError(TailBinaryError):
    """The regressors predict the outcome perfectly, so the likelihood has no maximum."""


class ConvergenceError(TailBinaryError):
    """The solver stopped short of the maximum."""


class NotIdentifiedError(TailBinaryError):
    """The estimator does not identify the quantity that was asked for."""


class InferenceWarning(UserWarning):
    """A fit's intervals may not hold. The message gives the cause, and what to use instead."""


class TopCodedWarning(InferenceWarning):
    """Many values tie at the most extreme one, which ruins an estimate of a tail index."""


class ExtrapolationWarning(InferenceWarning):
    """The tail's curve is applied to rows short of the cutoff, where it was not fitted."""
