"""The errors and warnings that glmkit raises."""


class GlmError(ValueError):
    """A model can't be fitted or used as asked."""


class FormulaError(GlmError):
    """The formula can't be read, or doesn't match the data."""


class DataError(GlmError):
    """The data holds values that the model can't use."""


class GlmWarning(UserWarning):
    """A fit was returned, but needs care."""


class ConvergenceWarning(GlmWarning):
    """The solver stopped short of a maximum."""


class SeparationWarning(GlmWarning):
    """Some estimates are infinite, because their terms predict some rows perfectly."""


class BoundaryWarning(GlmWarning):
    """The maximum lies on the edge of the model, so the limiting model was returned."""


class RankWarning(GlmWarning):
    """Some columns are combinations of earlier ones, and have no estimate."""


class DataWarning(GlmWarning):
    """The data is usable, but may not mean what was intended."""
