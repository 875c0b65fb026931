//! Response distributions. Use a built-in one, or implement [`Family`] for your own.

mod built_in;
mod shared;

pub use built_in::{
    Binomial, Gamma, Gaussian, InverseGaussian, NegativeBinomial, Poisson, QuasiBinomial,
    QuasiPoisson, Tweedie,
};
pub(crate) use shared::{Kind, SharedFamily};

/// An exponential dispersion family, or a quasi-likelihood.
///
/// The methods are called in loops that are compiled for each instruction set, so marking them
/// `#[inline]` makes a family fast. `examples/custom_family.rs` defines one from outside the crate.
pub trait Family: std::fmt::Debug + Send + Sync + 'static {
    /// The name used in messages.
    fn name(&self) -> &str;

    /// The responses that can occur. Means lie strictly inside their range.
    fn support(&self) -> Support;

    /// The variance function V(μ).
    fn variance(&self, mean: f64) -> f64;

    /// dV/dμ.
    fn variance_slope(&self, mean: f64) -> f64;

    /// The deviance of one row of weight 1: `2 ∫ (y − t) / V(t) dt` from μ to y.
    fn unit_deviance(&self, response: f64, mean: f64) -> f64;

    /// Whether the dispersion is estimated, from Pearson's statistic. If not, it is 1.
    fn estimates_dispersion(&self) -> bool {
        true
    }

    /// The log-density of a response whose mean equals it, at dispersion 1.
    ///
    /// `None`, the default, says that there is no likelihood, and so no AIC.
    fn saturated_log_density(&self, response: f64) -> Option<f64> {
        let _ = response;
        None
    }

    /// What another dispersion adds to [`saturated_log_density`](Self::saturated_log_density).
    ///
    /// The default is the saddle-point value, which is exact for the Gaussian and its inverse.
    fn dispersion_log_density(&self, dispersion: f64) -> f64 {
        -0.5 * dispersion.ln()
    }
}

/// The values that a response can take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[non_exhaustive]
pub enum Support {
    /// Any finite number.
    Real,
    /// Zero or more.
    NonNegative,
    /// More than zero.
    Positive,
    /// From 0 to 1.
    UnitInterval,
    /// Whole numbers, zero or more.
    Counts,
}

impl Support {
    pub(crate) fn mean_range(self) -> (f64, f64) {
        match self {
            Self::Real => (f64::NEG_INFINITY, f64::INFINITY),
            Self::NonNegative | Self::Positive | Self::Counts => (0.0, f64::INFINITY),
            Self::UnitInterval => (0.0, 1.0),
        }
    }

    pub(crate) fn contains(self, response: f64) -> bool {
        let (lower, upper) = self.mean_range();
        match self {
            Self::Positive => response > 0.0,
            Self::Counts => response >= 0.0 && response.fract() == 0.0,
            _ => (lower..=upper).contains(&response),
        }
    }

    pub(crate) fn requirement(self) -> &'static str {
        match self {
            Self::Real => "finite",
            Self::NonNegative => "0 or more",
            Self::Positive => "more than 0",
            Self::UnitInterval => "between 0 and 1",
            Self::Counts => "whole numbers, 0 or more",
        }
    }
}
