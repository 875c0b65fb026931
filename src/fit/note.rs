//! What a fit has to say of itself.

use std::fmt;

/// Something about a fit that needs care.
#[derive(Clone, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub struct Note {
    /// What happened.
    pub kind: NoteKind,
    /// The places of the coefficients concerned, if it concerns only some.
    pub columns: Vec<usize>,
}

/// The kinds of [`Note`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
#[non_exhaustive]
pub enum NoteKind {
    /// The columns are combinations of earlier ones, so their coefficients are NaN.
    Aliased,
    /// The solver stopped short of a solution.
    NotConverged,
    /// The estimates are infinite, and are given as large numbers. The others are at their limits.
    Separation,
    /// A hurdle's count mean is 0 in some rows, because their positive counts are all 1.
    CountBoundary,
    /// A fitted mean lies on the edge of its range, so standard errors are unreliable.
    Edge,
    /// The counts are not overdispersed, so the fit is the Poisson one.
    ThetaInfinite,
    /// The counts are more dispersed than any negative binomial.
    ThetaZero,
    /// There are no excess zeros, so the count part is the plain model's.
    NoInflation,
    /// Some counts are not whole numbers, so there is no likelihood.
    FractionalCounts,
    /// The null model could not be fitted, so there is no null deviance.
    NoNullFit,
}

impl From<NoteKind> for Note {
    fn from(kind: NoteKind) -> Self {
        Self { kind, columns: Vec::new() }
    }
}

impl Note {
    /// A note on these columns, if there are any.
    pub(crate) fn on(kind: NoteKind, columns: Vec<usize>) -> Option<Self> {
        (!columns.is_empty()).then_some(Self { kind, columns })
    }
}

impl fmt::Display for Note {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str(match self.kind {
            NoteKind::Aliased => "some columns are combinations of earlier ones",
            NoteKind::NotConverged => "the fit did not converge",
            NoteKind::Separation => "some estimates are infinite",
            NoteKind::CountBoundary => "the count mean of some rows is 0",
            NoteKind::Edge => "a fitted mean lies on the edge of its range",
            NoteKind::ThetaInfinite => "theta is infinite, so the fit is the Poisson one",
            NoteKind::ThetaZero => "theta is 0",
            NoteKind::NoInflation => "there are no excess zeros",
            NoteKind::FractionalCounts => "some counts are fractional, so there is no likelihood",
            NoteKind::NoNullFit => "the null model could not be fitted",
        })?;
        if self.columns.is_empty() {
            Ok(())
        } else {
            write!(formatter, " (coefficients {:?})", self.columns)
        }
    }
}
