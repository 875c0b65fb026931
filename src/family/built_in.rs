//! The families that come with the crate.

use std::sync::OnceLock;

use super::{Family, Support};
use crate::error::{Error, Result};
use crate::kernel::{exp, exp_m1, ln, ln_1p};
use crate::special::{LN_2_PI, Shape, saturated_poisson};

/// `weight * ln(value)`, which is zero when the weight is.
#[inline(always)]
fn weighted_ln(weight: f64, value: f64) -> f64 {
    if weight > 0.0 { weight * ln(value) } else { 0.0 }
}

/// `ln(top / bottom)`, given `top - bottom`, accurate whether they are close or far apart.
#[inline(always)]
fn ln_ratio(top: f64, bottom: f64, difference: f64) -> f64 {
    ln_1p(difference.abs() / top.min(bottom)).copysign(difference)
}

/// Normal errors: V(μ) = 1.
#[derive(Clone, Copy, Debug, Default)]
pub struct Gaussian;

impl Family for Gaussian {
    fn name(&self) -> &str {
        "gaussian"
    }
    fn support(&self) -> Support {
        Support::Real
    }
    #[inline(always)]
    fn variance(&self, _: f64) -> f64 {
        1.0
    }
    #[inline(always)]
    fn variance_slope(&self, _: f64) -> f64 {
        0.0
    }
    #[inline(always)]
    fn unit_deviance(&self, response: f64, mean: f64) -> f64 {
        (response - mean) * (response - mean)
    }
    fn saturated_log_density(&self, _: f64) -> Option<f64> {
        Some(-0.5 * LN_2_PI)
    }
}

/// Shares of successes: V(μ) = μ (1 − μ). The weights or trials say out of how many.
#[derive(Clone, Copy, Debug, Default)]
pub struct Binomial;

impl Family for Binomial {
    fn name(&self) -> &str {
        "binomial"
    }
    fn support(&self) -> Support {
        Support::UnitInterval
    }
    #[inline(always)]
    fn variance(&self, mean: f64) -> f64 {
        mean * (1.0 - mean)
    }
    #[inline(always)]
    fn variance_slope(&self, mean: f64) -> f64 {
        1.0 - 2.0 * mean
    }
    #[inline(always)]
    fn unit_deviance(&self, response: f64, mean: f64) -> f64 {
        let failures = 1.0 - response;
        2.0 * (weighted_ln(response, response / mean)
            + weighted_ln(failures, failures / (1.0 - mean)))
    }
    fn estimates_dispersion(&self) -> bool {
        false
    }
    fn saturated_log_density(&self, response: f64) -> Option<f64> {
        (response == 0.0 || response == 1.0).then_some(0.0)
    }
}

/// Counts or rates: V(μ) = μ.
#[derive(Clone, Copy, Debug, Default)]
pub struct Poisson;

impl Family for Poisson {
    fn name(&self) -> &str {
        "poisson"
    }
    fn support(&self) -> Support {
        Support::NonNegative
    }
    #[inline(always)]
    fn variance(&self, mean: f64) -> f64 {
        mean
    }
    #[inline(always)]
    fn variance_slope(&self, _: f64) -> f64 {
        1.0
    }
    #[inline(always)]
    fn unit_deviance(&self, response: f64, mean: f64) -> f64 {
        2.0 * (weighted_ln(response, response / mean) - (response - mean))
    }
    fn estimates_dispersion(&self) -> bool {
        false
    }
    #[inline]
    fn saturated_log_density(&self, response: f64) -> Option<f64> {
        Support::Counts.contains(response).then(|| saturated_poisson(response))
    }
}

macro_rules! quasi_family {
    ($(#[$documentation:meta])* $family:ident, $name:literal, $base:ident) => {
        $(#[$documentation])*
        #[derive(Clone, Copy, Debug, Default)]
        pub struct $family;

        impl Family for $family {
            fn name(&self) -> &str {
                $name
            }
            fn support(&self) -> Support {
                $base.support()
            }
            fn variance(&self, mean: f64) -> f64 {
                $base.variance(mean)
            }
            fn variance_slope(&self, mean: f64) -> f64 {
                $base.variance_slope(mean)
            }
            fn unit_deviance(&self, response: f64, mean: f64) -> f64 {
                $base.unit_deviance(response, mean)
            }
        }
    };
}
quasi_family! {
    /// The binomial's variance times an estimated dispersion.
    QuasiBinomial, "quasibinomial", Binomial
}
quasi_family! {
    /// The Poisson's variance times an estimated dispersion.
    QuasiPoisson, "quasipoisson", Poisson
}

/// Positive amounts with a constant coefficient of variation: V(μ) = μ².
#[derive(Clone, Copy, Debug, Default)]
pub struct Gamma;

impl Family for Gamma {
    fn name(&self) -> &str {
        "gamma"
    }
    fn support(&self) -> Support {
        Support::Positive
    }
    #[inline(always)]
    fn variance(&self, mean: f64) -> f64 {
        mean * mean
    }
    #[inline(always)]
    fn variance_slope(&self, mean: f64) -> f64 {
        2.0 * mean
    }
    #[inline(always)]
    fn unit_deviance(&self, response: f64, mean: f64) -> f64 {
        let ratio = response / mean;
        2.0 * ((ratio - 1.0) - ln(ratio))
    }
    fn saturated_log_density(&self, response: f64) -> Option<f64> {
        Some(-1.0 - response.ln())
    }
    fn dispersion_log_density(&self, dispersion: f64) -> f64 {
        1.0 + saturated_poisson(dispersion.recip()) - dispersion.ln()
    }
}

/// Positive amounts with a long tail: V(μ) = μ³.
#[derive(Clone, Copy, Debug, Default)]
pub struct InverseGaussian;

impl Family for InverseGaussian {
    fn name(&self) -> &str {
        "inverse_gaussian"
    }
    fn support(&self) -> Support {
        Support::Positive
    }
    #[inline(always)]
    fn variance(&self, mean: f64) -> f64 {
        mean * mean * mean
    }
    #[inline(always)]
    fn variance_slope(&self, mean: f64) -> f64 {
        3.0 * mean * mean
    }
    #[inline(always)]
    fn unit_deviance(&self, response: f64, mean: f64) -> f64 {
        let relative = (response - mean) / mean;
        relative * relative / response
    }
    fn saturated_log_density(&self, response: f64) -> Option<f64> {
        Some(-0.5 * (LN_2_PI + 3.0 * response.ln()))
    }
}

/// Overdispersed counts with a known theta: V(μ) = μ + μ²/θ, and dispersion 1.
///
/// To estimate theta, use [`NegativeBinomialModel`](crate::NegativeBinomialModel).
#[derive(Clone, Debug)]
pub struct NegativeBinomial {
    theta: f64,
    shape: OnceLock<Shape>,
}

impl NegativeBinomial {
    /// Fails unless `theta` is positive and finite.
    pub fn new(theta: f64) -> Result<Self> {
        if theta > 0.0 && theta.is_finite() {
            return Ok(Self { theta, shape: OnceLock::new() });
        }
        Err(Error::InvalidOption(format!("theta must be positive and finite, not {theta}")))
    }

    /// The theta that was given.
    pub fn theta(&self) -> f64 {
        self.theta
    }
}

impl Family for NegativeBinomial {
    fn name(&self) -> &str {
        "negbin"
    }
    fn support(&self) -> Support {
        Support::NonNegative
    }
    #[inline(always)]
    fn variance(&self, mean: f64) -> f64 {
        mean + mean * mean * self.theta.recip()
    }
    #[inline(always)]
    fn variance_slope(&self, mean: f64) -> f64 {
        1.0 + 2.0 * mean * self.theta.recip()
    }
    #[inline(always)]
    fn unit_deviance(&self, response: f64, mean: f64) -> f64 {
        // Grouped so that neither term grows with the count.
        let (theta, residual) = (self.theta, response - mean);
        let odds = ln_ratio(response * (mean + theta), mean * (response + theta), theta * residual);
        let first = if response > 0.0 { response * odds } else { 0.0 };
        2.0 * (first - theta * ln_ratio(response + theta, mean + theta, residual))
    }
    fn estimates_dispersion(&self) -> bool {
        false
    }
    fn saturated_log_density(&self, response: f64) -> Option<f64> {
        let (theta, count) = (self.theta, response);
        if count == 0.0 {
            return Some(0.0);
        }
        let shape = self.shape.get_or_init(|| Shape::new(theta, Shape::FEW_TABULATED));
        let kernel = count * ln_1p(theta / count) + theta * ln_1p(count / theta);
        Support::Counts.contains(count).then(|| shape.terms(count)[0] - kernel)
    }
}

/// V(μ) = μ to a given power. Between 1 and 2 it suits amounts with exact zeros, such as claims.
#[derive(Clone, Copy, Debug)]
pub struct Tweedie {
    power: f64,
}

impl Tweedie {
    /// Fails unless `power` is 0, or at least 1.
    pub fn new(power: f64) -> Result<Self> {
        if power == 0.0 || (1.0..f64::INFINITY).contains(&power) {
            return Ok(Self { power });
        }
        Err(Error::InvalidOption(format!("a Tweedie power must be 0, or at least 1, not {power}")))
    }

    /// The power that was given.
    pub fn power(&self) -> f64 {
        self.power
    }
}

impl Family for Tweedie {
    fn name(&self) -> &str {
        "tweedie"
    }
    fn support(&self) -> Support {
        match self.power {
            0.0 => Support::Real,
            ..2.0 => Support::NonNegative,
            _ => Support::Positive,
        }
    }
    #[inline(always)]
    fn variance(&self, mean: f64) -> f64 {
        if self.power == 0.0 { 1.0 } else { exp(self.power * ln(mean)) }
    }
    #[inline(always)]
    fn variance_slope(&self, mean: f64) -> f64 {
        if self.power == 0.0 { 0.0 } else { self.power * self.variance(mean) / mean }
    }
    #[inline(always)]
    fn unit_deviance(&self, response: f64, mean: f64) -> f64 {
        // Box-Cox transforms of y/μ, which pass smoothly through the powers 1 and 2.
        let (ratio, ln_ratio) = (response / mean, ln(response / mean));
        let box_cox =
            |power: f64| if power == 0.0 { ln_ratio } else { exp_m1(power * ln_ratio) / power };
        let first = if response > 0.0 { ratio * box_cox(1.0 - self.power) } else { 0.0 };
        let deviance =
            2.0 * mean * mean / self.variance(mean) * (first - box_cox(2.0 - self.power));
        if self.power == 0.0 { Gaussian.unit_deviance(response, mean) } else { deviance }
    }
}
