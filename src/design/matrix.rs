//! The design matrix, kept in the form in which it came.

use std::ops::Range;
use std::sync::Arc;

use ndarray::{ArrayView1, ArrayView2, Axis};

use super::{Basis, Column};
use crate::error::{Error, Result, check_size};

/// Where a factor's code has no column, as its reference level hasn't.
pub(crate) const NO_COLUMN: u32 = u32::MAX;

#[derive(Clone, Debug)]
pub(crate) enum Piece<'a> {
    Ones {
        column: usize,
    },
    Dense {
        column: usize,
        values: Column<'a>,
    },
    /// Each row has at most one entry: its value, or 1, in the column of its code.
    Coded {
        codes: Column<'a>,
        columns: Arc<[u32]>,
        values: Option<Column<'a>>,
    },
    /// Compressed sparse rows. Row `i` has the entries `starts[i]..ends[i]`.
    Sparse {
        span: Range<usize>,
        starts: Column<'a>,
        ends: Column<'a>,
        indices: Column<'a>,
        values: Column<'a>,
    },
}

impl Piece<'_> {
    fn check(&self, rows: usize, width: usize) -> Result<()> {
        let require = |holds: bool, message: &str| {
            if holds { Ok(()) } else { Err(Error::InvalidData(message.into())) }
        };
        let within = |column: usize| require(column < width, "a column lies outside the design");
        match self {
            Self::Ones { column } => within(*column),
            Self::Dense { column, values } => {
                check_size("rows of a design column", rows, values.len())?;
                within(*column)
            }
            Self::Coded { codes, columns, values } => {
                check_size("rows of a factor", rows, codes.len())?;
                check_size(
                    "rows of a factor's values",
                    rows,
                    values.as_ref().map_or(rows, Column::len),
                )?;
                let mut used = columns.iter().filter(|&&column| column != NO_COLUMN);
                used.try_for_each(|&column| within(column as usize))?;
                let valid = codes.holds_codes_below(columns.len() as f64);
                require(valid, "a factor's codes must be whole numbers from 0, below its levels")
            }
            Self::Sparse { span, starts, ends, indices, values } => {
                check_size("rows of a sparse matrix", rows, starts.len())?;
                check_size("entries of a sparse matrix", indices.len(), values.len())?;
                let past_end = values.len() as f64 + 1.0;
                let inside = starts.holds_codes_below(past_end)
                    && ends.holds_codes_below(past_end)
                    && span.end <= width
                    && indices.holds_codes_below(span.len() as f64);
                require(inside, "a sparse matrix has a pointer or an index out of range")?;
                let ascending = |row: usize| {
                    let (start, end) = (starts.get(row) as usize, ends.get(row) as usize);
                    start <= end && (start + 1..end).all(|at| indices.get(at - 1) < indices.get(at))
                };
                require(
                    (0..rows).all(ascending),
                    "a sparse matrix must have sorted, distinct indices",
                )
            }
        }
    }

    /// `pointers` has one more entry than there are rows.
    pub(crate) fn sparse<'a>(
        span: Range<usize>,
        pointers: &Column<'_>,
        indices: Column<'a>,
        values: Column<'a>,
    ) -> Piece<'a> {
        let read =
            |rows: Range<usize>| rows.map(|row| pointers.get(row)).collect::<Vec<_>>().into();
        let rows = pointers.len().saturating_sub(1);
        Piece::Sparse { span, starts: read(0..rows), ends: read(1..rows + 1), indices, values }
    }

    fn select(&self, runs: &[Range<usize>]) -> Piece<'_> {
        match self {
            Self::Ones { column } => Piece::Ones { column: *column },
            Self::Dense { column, values } => {
                Piece::Dense { column: *column, values: values.select(runs) }
            }
            Self::Coded { codes, columns, values } => Piece::Coded {
                codes: codes.select(runs),
                columns: Arc::clone(columns),
                values: values.as_ref().map(|values| values.select(runs)),
            },
            Self::Sparse { span, starts, ends, indices, values } => {
                let entries = 0..values.len();
                Piece::Sparse {
                    span: span.clone(),
                    starts: starts.select(runs),
                    ends: ends.select(runs),
                    indices: indices.select(std::slice::from_ref(&entries)),
                    values: values.select(std::slice::from_ref(&entries)),
                }
            }
        }
    }
}

/// The columns of one linear predictor. Nothing is copied, and factors stay as codes.
///
/// ```
/// use glmkit::Design;
///
/// let dose = [0.0, 1.0, 2.0, 3.0];
/// let site = [0u8, 1, 2, 1];
/// let design = Design::builder(4).intercept().column(&dose).factor(&site, 3).build()?;
/// assert_eq!(design.columns(), 4);
/// # Ok::<(), glmkit::Error>(())
/// ```
#[derive(Clone, Debug)]
pub struct Design<'a> {
    rows: usize,
    width: usize,
    pieces: Vec<Piece<'a>>,
}

impl<'a> Design<'a> {
    /// The most columns that a design may have. A fit holds several square matrices of this order.
    pub const MAX_COLUMNS: usize = 10_000;

    /// Starts a design of this many rows, with no columns.
    pub fn builder(rows: usize) -> DesignBuilder<'a> {
        DesignBuilder(Self { rows, width: 0, pieces: Vec::new() })
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.rows
    }

    /// The number of columns, and so of coefficients.
    pub fn columns(&self) -> usize {
        self.width
    }

    pub(crate) fn from_pieces(
        rows: usize,
        width: usize,
        mut pieces: Vec<Piece<'a>>,
    ) -> Result<Self> {
        if width > Self::MAX_COLUMNS {
            return Err(Error::InvalidData(format!(
                "the design has {width} columns, and the limit is {}; \
                 use fewer terms, or merge rare levels",
                Self::MAX_COLUMNS
            )));
        }
        pieces.iter().try_for_each(|piece| piece.check(rows, width))?;
        // Sums for a pair of factors go in the rows of the earlier one. Few rows touch few pages.
        pieces.sort_by_key(|piece| match piece {
            Piece::Ones { .. } | Piece::Dense { .. } => 0,
            Piece::Coded { columns, .. } => columns.len(),
            Piece::Sparse { .. } => usize::MAX,
        });
        Ok(Self { rows, width, pieces })
    }

    pub(crate) fn pieces(&self) -> &[Piece<'a>] {
        &self.pieces
    }

    /// With only the pieces that hold values and aren't dense, if there are any.
    pub(crate) fn valued_layers(&self) -> Option<Design<'_>> {
        let holds_values = |piece: &&Piece<'_>| {
            matches!(piece, Piece::Sparse { .. } | Piece::Coded { values: Some(_), .. })
        };
        let all_rows = 0..self.rows;
        let view = |piece| Piece::select(piece, std::slice::from_ref(&all_rows));
        let pieces: Vec<_> = self.pieces.iter().filter(holds_values).map(view).collect();
        (!pieces.is_empty()).then_some(Design { rows: self.rows, width: self.width, pieces })
    }

    /// Whether centring and scaling by `basis` leaves this design's linear predictor unchanged.
    pub(crate) fn suits(&self, basis: &Basis, part: usize) -> bool {
        let first = basis.range(part).start;
        let intercept = basis.intercepts[part]
            .filter(|_| basis.range(part).any(|index| basis.centers[index] != 0.0));
        let constant = |column: usize| {
            intercept.filter(|found| found.index == first + column).map(|found| found.value)
        };
        let untouched = |column: usize| {
            basis.centers[first + column] == 0.0 && basis.factors[first + column] == 1.0
        };
        let is_plain = |column: usize| untouched(column) && constant(column).is_none();
        self.pieces.iter().all(|piece| match piece {
            Piece::Ones { column } => {
                untouched(*column) && constant(*column).is_none_or(|value| value == 1.0)
            }
            Piece::Dense { column, values } => constant(*column)
                .is_none_or(|value| (0..self.rows).all(|row| values.get(row) == value)),
            Piece::Coded { columns, .. } => {
                columns.iter().all(|&column| column == NO_COLUMN || is_plain(column as usize))
            }
            Piece::Sparse { span, .. } => span.clone().all(is_plain),
        })
    }

    /// The number of dense columns, and the usual number of other entries in a row.
    pub(crate) fn entries(&self) -> (usize, usize) {
        self.pieces.iter().fold((0, 0), |(dense, other), piece| match piece {
            Piece::Ones { .. } | Piece::Dense { .. } => (dense + 1, other),
            Piece::Coded { .. } => (dense, other + 1),
            Piece::Sparse { span, values, .. } => {
                (dense, other + values.len().div_ceil(self.rows.max(1)).min(span.len()))
            }
        })
    }

    pub(crate) fn select(&self, runs: &[Range<usize>]) -> Design<'_> {
        Design {
            rows: runs.iter().map(Range::len).sum(),
            width: self.width,
            pieces: self.pieces.iter().map(|piece| piece.select(runs)).collect(),
        }
    }
}

/// Adds columns to a [`Design`], from left to right.
#[derive(Clone, Debug)]
#[must_use]
pub struct DesignBuilder<'a>(Design<'a>);

impl<'a> DesignBuilder<'a> {
    fn push(mut self, width: usize, piece: Piece<'a>) -> Self {
        self.0.width = self.0.width.saturating_add(width);
        self.0.pieces.push(piece);
        self
    }

    /// A column of ones.
    pub fn intercept(self) -> Self {
        let column = self.0.width;
        self.push(1, Piece::Ones { column })
    }

    /// One numeric column.
    pub fn column(self, values: impl Into<Column<'a>>) -> Self {
        let column = self.0.width;
        self.push(1, Piece::Dense { column, values: values.into() })
    }

    /// Every column of a matrix, which may have any memory order.
    pub fn matrix<T>(self, matrix: ArrayView2<'a, T>) -> Self
    where
        ArrayView1<'a, T>: Into<Column<'a>>,
    {
        let columns = (0..matrix.ncols()).map(|index| matrix.index_axis_move(Axis(1), index));
        columns.fold(self, Self::column)
    }

    /// A factor in treatment coding: a dummy column for each code in `1..levels`.
    pub fn factor(self, codes: impl Into<Column<'a>>, levels: usize) -> Self {
        self.coded(codes.into(), 1, levels, None)
    }

    /// A dummy column for each code in `levels`. Lower codes get none.
    ///
    /// `0..levels` suits the first factor of a design without an intercept.
    pub fn dummies(self, codes: impl Into<Column<'a>>, levels: Range<usize>) -> Self {
        self.coded(codes.into(), levels.start, levels.end, None)
    }

    /// The product of [`dummies`](Self::dummies) with a numeric column: a slope for each level.
    pub fn slopes(
        self,
        codes: impl Into<Column<'a>>,
        levels: Range<usize>,
        values: impl Into<Column<'a>>,
    ) -> Self {
        self.coded(codes.into(), levels.start, levels.end, Some(values.into()))
    }

    fn coded(
        self,
        codes: Column<'a>,
        first: usize,
        levels: usize,
        values: Option<Column<'a>>,
    ) -> Self {
        let column = |code: usize| code.checked_sub(first).map(|rank| (self.0.width + rank) as u32);
        // Past the limit `build` fails, so don't make room for an absurd number of levels.
        let listed = levels.min(first.saturating_add(Design::MAX_COLUMNS));
        let columns = (0..listed).map(|code| column(code).unwrap_or(NO_COLUMN)).collect();
        self.push(levels.saturating_sub(first), Piece::Coded { codes, columns, values })
    }

    /// The columns of a matrix in compressed sparse rows, with sorted indices in each row.
    pub fn sparse(
        self,
        columns: usize,
        pointers: impl Into<Column<'a>>,
        indices: impl Into<Column<'a>>,
        values: impl Into<Column<'a>>,
    ) -> Self {
        let span = self.0.width..self.0.width.saturating_add(columns);
        let piece = Piece::sparse(span, &pointers.into(), indices.into(), values.into());
        self.push(columns, piece)
    }

    /// Checks the lengths, the codes and the limit on columns.
    pub fn build(self) -> Result<Design<'a>> {
        Design::from_pieces(self.0.rows, self.0.width, self.0.pieces)
    }
}
