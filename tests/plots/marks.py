"""Reading back what a plot drew."""

import numpy as np
from matplotlib.collections import LineCollection, PathCollection


def points(ax):
    (scatter,) = [marks for marks in ax.collections if isinstance(marks, PathCollection)]
    return np.asarray(scatter.get_offsets()).T


def segments(ax):
    lines = [marks for marks in ax.collections if isinstance(marks, LineCollection)]
    return np.concatenate([marks.get_segments() for marks in lines])


def labels(ax):
    return {text.get_text(): text.xy for text in ax.texts}


def ticks(axis):
    return [text.get_text() for text in axis.get_ticklabels()]


def bars(ax):
    """The centre, observed frequency and expected frequency of each bar of a rootogram."""
    return np.transpose(
        [
            (bar.get_center()[0], bar.get_height() ** 2, (bar.get_y() + bar.get_height()) ** 2)
            for bar in ax.patches
        ]
    )
