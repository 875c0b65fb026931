"""From the user's data to the batches that the core reads: in memory, streamed or on Dask.

A `Table` is the data as it came. A `Recipe` reads it, masks its rows and learns from them, which
gives a fit's `Training`. The fit's `Encoder` then turns any other data into `Rows`.
"""

from glmkit.sources.encoder import Encoder
from glmkit.sources.groups import Groups
from glmkit.sources.matrices import Matrices
from glmkit.sources.matrix_training import borrow_ready, prepare_matrices
from glmkit.sources.opening import open_table
from glmkit.sources.preparation import Recipe, design_frame, make_recipe
from glmkit.sources.rows import Rows
from glmkit.sources.tables import Table
from glmkit.sources.training import Training

__all__ = [
    "Encoder",
    "Groups",
    "Matrices",
    "Recipe",
    "Rows",
    "Table",
    "Training",
    "borrow_ready",
    "design_frame",
    "make_recipe",
    "open_table",
    "prepare_matrices",
]
