//! Distributions of counts.

use super::incomplete::{Tails, beta_tails, gamma_tails, ln_binomial, ln_poisson};

#[derive(Clone, Copy, Debug)]
pub(crate) enum Discrete {
    Poisson { mean: f64 },
    NegativeBinomial { mean: f64, theta: f64 },
    Binomial { trials: f64, success: f64, failure: f64 },
}

impl Discrete {
    /// A negative binomial, or its Poisson limit where theta is infinite.
    pub(crate) fn count(mean: f64, theta: f64) -> Self {
        if theta.is_finite() {
            Self::NegativeBinomial { mean, theta }
        } else {
            Self::Poisson { mean }
        }
    }

    pub(crate) fn mean(self) -> f64 {
        match self {
            Self::Poisson { mean } | Self::NegativeBinomial { mean, .. } => mean,
            Self::Binomial { trials, success, .. } => trials * success,
        }
    }

    pub(crate) fn variance(self) -> f64 {
        match self {
            Self::Poisson { mean } => mean,
            Self::NegativeBinomial { mean, theta } => mean * (1.0 + mean / theta),
            Self::Binomial { trials, success, failure } => trials * success * failure,
        }
    }

    pub(crate) fn ln_probability(self, y: f64) -> f64 {
        match self {
            _ if y < 0.0 => f64::NEG_INFINITY,
            Self::Poisson { mean } => ln_poisson(y, mean),
            Self::NegativeBinomial { mean, theta } if y == 0.0 => -theta * (mean / theta).ln_1p(),
            Self::NegativeBinomial { mean, theta } => {
                let total = mean + theta;
                ln_binomial(y, theta, mean / total, theta / total) - (y / theta).ln_1p()
            }
            Self::Binomial { trials, .. } if y > trials => f64::NEG_INFINITY,
            Self::Binomial { trials, success, failure } => {
                ln_binomial(y, trials - y, success, failure)
            }
        }
    }

    pub(crate) fn probability(self, y: f64) -> f64 {
        self.ln_probability(y).exp()
    }

    /// P(Y ≤ y) and P(Y > y), for whole `y`.
    pub(crate) fn tails(self, y: f64) -> Tails {
        match self {
            _ if y < 0.0 => Tails::from_lower(0.0),
            Self::Poisson { mean } => gamma_tails(y + 1.0, mean).swapped(),
            Self::NegativeBinomial { mean, theta } => {
                beta_tails(theta, y + 1.0, theta / (mean + theta), mean / (mean + theta))
            }
            Self::Binomial { trials, .. } if y >= trials => Tails::from_lower(1.0),
            Self::Binomial { trials, success, failure } => {
                beta_tails(trials - y, y + 1.0, failure, success)
            }
        }
    }

    /// E[(Y − mean); Y ≤ y] and E[(Y − mean)²; Y ≤ y] − variance · P(Y ≤ y), for whole `y`.
    ///
    /// Each of these distributions has (y − mean) P(y) = g(y − 1) − g(y), so the sums telescope.
    pub(crate) fn partial_moments(self, y: f64) -> (f64, f64) {
        let probability = self.probability(y);
        let (edge, curvature) = match self {
            Self::Poisson { mean } => (mean, 0.0),
            Self::NegativeBinomial { mean, theta } => (mean * (1.0 + y / theta), mean / theta),
            Self::Binomial { trials, success, .. } => ((trials - y) * success, -success),
        };
        let edge = edge * probability;
        (-edge, -edge * (y + 1.0 - self.mean() + curvature))
    }
}
