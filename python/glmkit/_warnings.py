"""Warnings that point at the user's line, however deep in the package they arise."""

import sys
import warnings
from types import FrameType


def warn(warning: Warning) -> None:
    """Issue `warning` from the innermost caller that is outside this package."""
    level = 1
    frame: FrameType | None = sys._getframe()
    while frame is not None and frame.f_globals.get("__name__", "").partition(".")[0] == "glmkit":
        frame = frame.f_back
        level += 1
    warnings.warn(warning, stacklevel=level)
