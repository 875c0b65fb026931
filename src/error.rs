//! The one error type.

use std::fmt;

/// A result whose error is this crate's [`Error`].
pub type Result<T> = std::result::Result<T, Error>;

/// Why a model could not be fitted or used.
///
/// A fit that exists but needs care is no error: see [`Fit::notes`](crate::Fit::notes).
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// Some rows hold values that the model can't use.
    #[error(transparent)]
    InvalidValues(#[from] InvalidValues),
    /// Two inputs that must have the same size don't.
    #[error("{what}: expected {expected}, found {found}")]
    #[non_exhaustive]
    Size {
        /// What was counted.
        what: &'static str,
        /// The size that the other inputs imply.
        expected: usize,
        /// The size that was given.
        found: usize,
    },
    /// The data is malformed, or as a whole can't inform the model.
    #[error("{0}")]
    InvalidData(String),
    /// An option is out of range, or doesn't go with the others.
    #[error("{0}")]
    InvalidOption(String),
    /// The result asked for has no meaning for this model.
    #[error("{0}")]
    Unsupported(String),
    /// No coefficients were found at which the likelihood is finite.
    #[error(
        "no coefficients keep every fitted mean in its valid range; \
         add an intercept, check the offset, or use the family's default link"
    )]
    NoValidStart,
    /// The caller's own code failed or asked to stop.
    #[error(transparent)]
    External(Box<dyn std::error::Error + Send + Sync>),
}

/// Which rows of which input are unusable, and why.
#[derive(Clone, Debug, PartialEq, thiserror::Error)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[error("{role} must be {requirement}, but {rows} rows are not; row {first_row} has {first_value}")]
#[non_exhaustive]
pub struct InvalidValues {
    /// The input.
    pub role: Role,
    /// What is wrong with the values.
    pub defect: Defect,
    /// What the values must be, in words.
    pub requirement: String,
    /// How many rows are affected.
    pub rows: usize,
    /// The first of them, from 0.
    pub first_row: usize,
    /// The value in that row.
    pub first_value: f64,
}

/// One of the inputs of a fit. Part 0 is the only or count part, and part 1 the zero part.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Role {
    /// The prior weights.
    Weights,
    /// The frequency weights.
    Frequencies,
    /// The binomial trials.
    Trials,
    /// The response.
    Response,
    /// An offset.
    Offset {
        /// Whose offset it is.
        part: usize,
    },
    /// A column of a design.
    Predictor {
        /// Whose design it is.
        part: usize,
        /// The column, from 0.
        column: usize,
    },
}

impl fmt::Display for Role {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        let owner = |part: &usize| if *part == 0 { "the" } else { "the zero part's" };
        match self {
            Self::Weights => write!(formatter, "the weights"),
            Self::Frequencies => write!(formatter, "the frequencies"),
            Self::Trials => write!(formatter, "the trials"),
            Self::Response => write!(formatter, "the response"),
            Self::Offset { part } => write!(formatter, "{} offset", owner(part)),
            Self::Predictor { part, column } => {
                write!(formatter, "column {column} of {} design", owner(part))
            }
        }
    }
}

/// What is wrong with a value. Earlier kinds are reported first.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Defect {
    /// It is NaN.
    Missing,
    /// It is infinite.
    Infinite,
    /// It is a negative weight.
    Negative,
    /// It is a response that the model can't produce.
    Unsupported,
}

pub(crate) fn check_size(what: &'static str, expected: usize, found: usize) -> Result<()> {
    if expected == found { Ok(()) } else { Err(Error::Size { what, expected, found }) }
}
