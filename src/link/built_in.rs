//! The links that come with the crate.

use std::f64::consts::{FRAC_1_PI, PI};

use super::{Jet, Link};
use crate::kernel::{exp, exp_m1, ln, ln_1p, ln_1p_unit};
use crate::special::{ln_normal_cdf, normal_cdf, normal_density, normal_quantile};

const POSITIVE: (f64, f64) = (0.0, f64::INFINITY);
const PROBABILITY: (f64, f64) = (0.0, 1.0);

/// η = μ
#[derive(Clone, Copy, Debug, Default)]
pub struct Identity;

impl Link for Identity {
    fn name(&self) -> &str {
        "identity"
    }
    #[inline(always)]
    fn predictor(&self, mean: f64) -> f64 {
        mean
    }
    #[inline(always)]
    fn mean(&self, predictor: f64) -> Jet {
        Jet::new(predictor, 1.0, 0.0)
    }
}

/// η = ln μ
#[derive(Clone, Copy, Debug, Default)]
pub struct Log;

impl Link for Log {
    fn name(&self) -> &str {
        "log"
    }
    fn mean_range(&self) -> (f64, f64) {
        POSITIVE
    }
    #[inline(always)]
    fn predictor(&self, mean: f64) -> f64 {
        ln(mean)
    }
    #[inline(always)]
    fn mean(&self, predictor: f64) -> Jet {
        let mean = exp(predictor);
        Jet::new(mean, mean, mean)
    }
    #[inline(always)]
    fn ln_mean(&self, predictor: f64) -> Jet {
        Jet::new(predictor, 1.0, 0.0)
    }
    #[inline(always)]
    fn ln_complement(&self, predictor: f64) -> Jet {
        let complement = -exp_m1(predictor);
        let odds = exp(predictor) / complement;
        Jet::new(ln(complement), -odds, -odds * (1.0 + odds))
    }
}

/// η = ln(μ / (1 − μ))
#[derive(Clone, Copy, Debug, Default)]
pub struct Logit;

impl Logit {
    /// μ, 1 − μ and their logarithms, each to full relative accuracy, from one exponential.
    #[inline(always)]
    pub(crate) fn both_sides(predictor: f64) -> [f64; 4] {
        Self::both_sides_from(predictor, Self::lesser_odds(predictor))
    }

    /// The odds of the less likely side. A loop of their own is faster than a share in a long one,
    /// whose chain of dependent operations keeps the processor from overlapping rows.
    #[inline(always)]
    pub(crate) fn lesser_odds(predictor: f64) -> f64 {
        exp(-predictor.abs())
    }

    /// [`both_sides`](Self::both_sides), given the [`lesser_odds`](Self::lesser_odds).
    #[inline(always)]
    pub(crate) fn both_sides_from(predictor: f64, odds: f64) -> [f64; 4] {
        let larger = (1.0 + odds).recip();
        let (smaller, ln_larger) = (odds * larger, -ln_1p_unit(odds));
        let ln_smaller = ln_larger - predictor.abs();
        if predictor > 0.0 {
            [larger, smaller, ln_larger, ln_smaller]
        } else {
            [smaller, larger, ln_smaller, ln_larger]
        }
    }

    /// ln μ and ln(1 − μ), with their derivatives.
    #[inline(always)]
    pub(super) fn ln_jets([mean, complement, ln_mean, ln_complement]: [f64; 4]) -> (Jet, Jet) {
        let second = -mean * complement;
        (Jet::new(ln_mean, complement, second), Jet::new(ln_complement, -mean, second))
    }
}

impl Link for Logit {
    fn name(&self) -> &str {
        "logit"
    }
    fn mean_range(&self) -> (f64, f64) {
        PROBABILITY
    }
    #[inline(always)]
    fn predictor(&self, mean: f64) -> f64 {
        ln(mean / (1.0 - mean))
    }
    #[inline(always)]
    fn mean(&self, predictor: f64) -> Jet {
        let [mean, complement, ..] = Self::both_sides(predictor);
        Jet::new(mean, mean * complement, mean * complement * (complement - mean))
    }
    #[inline(always)]
    fn ln_mean(&self, predictor: f64) -> Jet {
        Self::ln_jets(Self::both_sides(predictor)).0
    }
    #[inline(always)]
    fn ln_complement(&self, predictor: f64) -> Jet {
        Self::ln_jets(Self::both_sides(predictor)).1
    }
}

/// η = Φ⁻¹(μ)
#[derive(Clone, Copy, Debug, Default)]
pub struct Probit;

impl Link for Probit {
    fn name(&self) -> &str {
        "probit"
    }
    fn mean_range(&self) -> (f64, f64) {
        PROBABILITY
    }
    fn predictor(&self, mean: f64) -> f64 {
        normal_quantile(mean)
    }
    fn mean(&self, predictor: f64) -> Jet {
        let density = normal_density(predictor);
        Jet::new(normal_cdf(predictor), density, -predictor * density)
    }
    fn ln_mean(&self, predictor: f64) -> Jet {
        let [value, first, second] = ln_normal_cdf(predictor);
        Jet::new(value, first, second)
    }
    fn ln_complement(&self, predictor: f64) -> Jet {
        self.ln_mean(-predictor).reflected()
    }
}

/// η = ln(−ln(1 − μ))
#[derive(Clone, Copy, Debug, Default)]
pub struct Cloglog;

impl Cloglog {
    /// e^η, capped where 1 − μ has long been zero, so that its products stay finite.
    #[inline(always)]
    fn hazard(predictor: f64) -> f64 {
        exp(if predictor > 300.0 { 300.0 } else { predictor })
    }
}

impl Link for Cloglog {
    fn name(&self) -> &str {
        "cloglog"
    }
    fn mean_range(&self) -> (f64, f64) {
        PROBABILITY
    }
    #[inline(always)]
    fn predictor(&self, mean: f64) -> f64 {
        ln(-ln_1p(-mean))
    }
    #[inline(always)]
    fn mean(&self, predictor: f64) -> Jet {
        let hazard = Self::hazard(predictor);
        let slope = hazard * exp(-hazard);
        Jet::new(-exp_m1(-hazard), slope, slope * (1.0 - hazard))
    }
    #[inline(always)]
    fn ln_mean(&self, predictor: f64) -> Jet {
        let half = 0.5 * Self::hazard(predictor);
        let direct = self.mean(predictor).ln();
        if half < 1e-8 { Jet::new(predictor - half, 1.0 - half, -half) } else { direct }
    }
    #[inline(always)]
    fn ln_complement(&self, predictor: f64) -> Jet {
        let hazard = Self::hazard(predictor);
        Jet::new(-hazard, -hazard, -hazard)
    }
}

/// η = tan(π (μ − ½))
#[derive(Clone, Copy, Debug, Default)]
pub struct Cauchit;

impl Link for Cauchit {
    fn name(&self) -> &str {
        "cauchit"
    }
    fn mean_range(&self) -> (f64, f64) {
        PROBABILITY
    }
    fn predictor(&self, mean: f64) -> f64 {
        if mean > 0.5 { (PI * (1.0 - mean)).tan().recip() } else { -(PI * mean).tan().recip() }
    }
    fn mean(&self, predictor: f64) -> Jet {
        let density = FRAC_1_PI / (1.0 + predictor * predictor);
        let mean = FRAC_1_PI * 1f64.atan2(-predictor);
        Jet::new(mean, density, -2.0 * PI * predictor * density * density)
    }
    fn ln_complement(&self, predictor: f64) -> Jet {
        self.ln_mean(-predictor).reflected()
    }
}

/// η = 1 / μ
#[derive(Clone, Copy, Debug, Default)]
pub struct Inverse;

impl Link for Inverse {
    fn name(&self) -> &str {
        "inverse"
    }
    #[inline(always)]
    fn predictor(&self, mean: f64) -> f64 {
        mean.recip()
    }
    #[inline(always)]
    fn mean(&self, predictor: f64) -> Jet {
        let mean = predictor.recip();
        Jet::new(mean, -mean * mean, 2.0 * mean * mean * mean)
    }
}

/// η = 1 / μ²
#[derive(Clone, Copy, Debug, Default)]
pub struct InverseSquared;

impl Link for InverseSquared {
    fn name(&self) -> &str {
        "inverse_squared"
    }
    fn mean_range(&self) -> (f64, f64) {
        POSITIVE
    }
    #[inline(always)]
    fn predictor(&self, mean: f64) -> f64 {
        (mean * mean).recip()
    }
    #[inline(always)]
    fn mean(&self, predictor: f64) -> Jet {
        let square = predictor.recip();
        let mean = square.sqrt();
        Jet::new(mean, -0.5 * mean * square, 0.75 * mean * square * square)
    }
}

/// η = √μ
#[derive(Clone, Copy, Debug, Default)]
pub struct Sqrt;

impl Link for Sqrt {
    fn name(&self) -> &str {
        "sqrt"
    }
    fn mean_range(&self) -> (f64, f64) {
        POSITIVE
    }
    #[inline(always)]
    fn predictor(&self, mean: f64) -> f64 {
        mean.sqrt()
    }
    #[inline(always)]
    fn mean(&self, predictor: f64) -> Jet {
        Jet::new(predictor * predictor, 2.0 * predictor, 2.0)
    }
}
