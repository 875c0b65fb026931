//! Generalized linear models and count regression, with R's answers.
//!
//! Describe the rows with a [`Design`] and [`Data`], choose a model, and read the [`Fit`]:
//!
//! ```
//! use glmkit::family::Poisson;
//! use glmkit::link::Log;
//! use glmkit::{Data, Design, Glm, Prediction};
//!
//! let counts = [2, 4, 3, 11, 13, 12];
//! let treated = [0u8, 0, 0, 1, 1, 1];
//! let design = Design::builder(6).intercept().factor(&treated, 2).build()?;
//! let data = Data::builder(design).response(&counts).build()?;
//!
//! let fit = Glm::new(Poisson, Log).fit(&data)?;
//! assert!(fit.converged() && fit.notes().is_empty());
//! assert!((fit.coefficients()[1].exp() - 4.0).abs() < 1e-9);
//! assert!((fit.predict(&data, Prediction::Response)?[0] - 3.0).abs() < 1e-9);
//! # Ok::<(), glmkit::Error>(())
//! ```
//!
//! | model | fits |
//! |---|---|
//! | [`Glm`] | any [`family`] with any [`link`], optionally with Firth's bias reduction |
//! | [`NegativeBinomialModel`] | counts, with theta estimated |
//! | [`Hurdle`], [`ZeroInflated`] | counts whose zeros have a model of their own |
//! | [`Robust`] | binomial or Poisson responses with outliers |
//!
//! An input that can't be fitted is an [`Error`]. A fit that exists but needs care, such as one
//! with infinite estimates, says so in its [`notes`](Fit::notes): always read them.
//!
//! The `serde` feature makes a [`Fit`] serialisable, and `lapack` routes large factorisations
//! through `ndarray-linalg`.

#[cfg(doctest)]
#[doc = include_str!("../docs/rust.md")]
struct Manual;

mod design;
mod error;
pub mod family;
mod fit;
mod inference;
mod kernel;
mod likelihood;
mod linalg;
pub mod link;
mod model;
mod pass;
#[cfg(feature = "python")]
mod python;
mod shared;
mod solve;
mod special;

pub use design::{Column, Data, DataBuilder, Design, DesignBuilder};
pub use error::{Defect, Error, InvalidValues, Result, Role};
pub use fit::{Fit, Note, NoteKind};
pub use inference::{Influence, Interval, Prediction, Residual, Sandwich, TailProbabilities};
pub use model::{
    CountDistribution, Glm, Hurdle, NegativeBinomialModel, Robust, RobustMethod, Solver,
    ZeroInflated,
};
/// The version of `ndarray` whose arrays this crate takes and gives.
pub use ndarray;
