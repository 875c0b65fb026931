//! A family chosen at run time, which is dispatched on once for each block of rows.

use std::any::Any;
use std::ops::Deref;

use super::{
    Binomial, Family, Gamma, Gaussian, InverseGaussian, NegativeBinomial, Poisson, QuasiBinomial,
    QuasiPoisson, Tweedie,
};
use crate::error::{Error, Result};
use crate::kernel::{Lane, map_rows};
use crate::link::Jets;
use crate::shared::Shared;

/// A family's loops over a block, compiled with its methods inlined.
pub(crate) trait BlockFamily: Family {
    /// Minus half the deviance, the score, and the expected and observed information, all with
    /// respect to the linear predictor and for a weight of 1.
    fn derivatives(&self, length: usize, response: &Lane, means: &Jets, results: [&mut Lane; 4]);

    /// The weighted sum of saturated log-densities, or NaN if a row has none.
    fn saturated_sum(&self, response: &[f64], weights: &[f64]) -> f64;
}

impl<F: Family> BlockFamily for F {
    fn derivatives(&self, length: usize, response: &Lane, means: &Jets, results: [&mut Lane; 4]) {
        map_rows!(length, results, |row, _| {
            let (mean, residual) = (means.get(row), response[row] - means.value[row]);
            let precision = self.variance(mean.value).recip();
            let ratio = mean.first * precision;
            let expected = mean.first * ratio;
            let ratio_slope =
                mean.second * precision - ratio * ratio * self.variance_slope(mean.value);
            let deviance = self.unit_deviance(response[row], mean.value);
            let terms =
                [-0.5 * deviance, residual * ratio, expected, expected - residual * ratio_slope];
            // A zero whose mean has underflowed is fitted exactly.
            if response[row] == 0.0 && precision == f64::INFINITY { [0.0; 4] } else { terms }
        });
    }

    fn saturated_sum(&self, response: &[f64], weights: &[f64]) -> f64 {
        let rows = response.iter().zip(weights).filter(|(_, weight)| **weight > 0.0);
        rows.map(|(&y, weight)| weight * self.saturated_log_density(y).unwrap_or(f64::NAN)).sum()
    }
}

/// Which built-in family it is: for saving, and for what only some families can do.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
pub(crate) enum Kind {
    Gaussian,
    Binomial,
    QuasiBinomial,
    Poisson,
    QuasiPoisson,
    Gamma,
    InverseGaussian,
    NegativeBinomial {
        theta: f64,
    },
    Tweedie {
        power: f64,
    },
    #[cfg_attr(feature = "serde", serde(skip))]
    Custom,
}

#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(into = "Kind", try_from = "Kind"))]
pub(crate) struct SharedFamily {
    family: Shared<dyn BlockFamily>,
    pub(crate) kind: Kind,
}

impl SharedFamily {
    pub(crate) fn new(family: impl Family) -> Self {
        let any: &dyn Any = &family;
        let candidates = [
            any.is::<Gaussian>().then_some(Kind::Gaussian),
            any.is::<Binomial>().then_some(Kind::Binomial),
            any.is::<QuasiBinomial>().then_some(Kind::QuasiBinomial),
            any.is::<Poisson>().then_some(Kind::Poisson),
            any.is::<QuasiPoisson>().then_some(Kind::QuasiPoisson),
            any.is::<Gamma>().then_some(Kind::Gamma),
            any.is::<InverseGaussian>().then_some(Kind::InverseGaussian),
            any.downcast_ref()
                .map(NegativeBinomial::theta)
                .map(|theta| Kind::NegativeBinomial { theta }),
            any.downcast_ref().map(Tweedie::power).map(|power| Kind::Tweedie { power }),
        ];
        let kind = candidates.into_iter().flatten().next().unwrap_or(Kind::Custom);
        Self { family: Shared::new(Box::new(family)), kind }
    }
}

impl Deref for SharedFamily {
    type Target = dyn BlockFamily;
    fn deref(&self) -> &Self::Target {
        &*self.family
    }
}

impl From<SharedFamily> for Kind {
    fn from(family: SharedFamily) -> Self {
        family.kind
    }
}

impl TryFrom<Kind> for SharedFamily {
    type Error = Error;
    fn try_from(kind: Kind) -> Result<Self> {
        Ok(match kind {
            Kind::Gaussian => Self::new(Gaussian),
            Kind::Binomial => Self::new(Binomial),
            Kind::QuasiBinomial => Self::new(QuasiBinomial),
            Kind::Poisson => Self::new(Poisson),
            Kind::QuasiPoisson => Self::new(QuasiPoisson),
            Kind::Gamma => Self::new(Gamma),
            Kind::InverseGaussian => Self::new(InverseGaussian),
            Kind::NegativeBinomial { theta } => Self::new(NegativeBinomial::new(theta)?),
            Kind::Tweedie { power } => Self::new(Tweedie::new(power)?),
            Kind::Custom => {
                return Err(Error::Unsupported("a custom family can't be rebuilt".into()));
            }
        })
    }
}
