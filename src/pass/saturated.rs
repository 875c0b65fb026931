//! The log-likelihood of the saturated model, which turns a deviance into a likelihood.

use super::tally::Tally;
use crate::family::{Kind, SharedFamily};
use crate::kernel::fraction;
use crate::special::Discrete;

#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Saturated {
    /// At dispersion 1, or NaN if there is none.
    pub(crate) log_likelihood: f64,
    /// Whether a Poisson or binomial response times its weight is ever fractional.
    pub(crate) fractional_counts: bool,
}

/// A block of valid responses.
pub(super) struct Responses<'a> {
    pub(super) values: &'a [f64],
    /// The prior weights times the trials.
    pub(super) weights: &'a [f64],
    /// Those times the frequencies.
    pub(super) total_weights: &'a [f64],
    pub(super) frequencies: &'a [f64],
    /// The weights, if no trials were given.
    pub(super) trials: &'a [f64],
    pub(super) has_prior_weights: bool,
    pub(super) has_fractions: bool,
    /// Whether they are in the tally, whose terms [`Saturated::add_tally`] adds.
    pub(super) are_tallied: bool,
}

impl Saturated {
    pub(super) fn add(&mut self, family: &SharedFamily, block: &Responses<'_>) {
        let Responses { values, weights, total_weights, trials, .. } = *block;
        let used = || (0..values.len()).filter(|&row| total_weights[row] > 0.0);
        let fractional = || used().filter(|&row| fraction(values[row]) > 0.0);
        if family.kind != Kind::Binomial && !block.are_tallied {
            self.log_likelihood += family.saturated_sum(values, total_weights);
        }
        match family.kind {
            Kind::Poisson | Kind::NegativeBinomial { .. } if block.has_fractions => {
                self.fractional_counts |=
                    fractional().any(|row| is_fractional(values[row] * weights[row]));
            }
            Kind::Binomial if block.has_fractions => {
                for row in fractional() {
                    let density = binomial_density(values[row], trials[row]);
                    self.fractional_counts |= density.is_nan();
                    self.log_likelihood += total_weights[row] / trials[row] * density;
                }
            }
            // As in R, a Gaussian's weight is a precision, where the others' counts cases.
            Kind::Gaussian if block.has_prior_weights => {
                let unit = family.saturated_log_density(0.0).unwrap_or(f64::NAN);
                let change = |row: usize| {
                    block.frequencies[row] * (unit + 0.5 * weights[row].ln())
                        - total_weights[row] * unit
                };
                self.log_likelihood += used().map(change).sum::<f64>();
            }
            _ => {}
        }
    }

    pub(super) fn add_tally(&mut self, family: &SharedFamily, tally: &Tally) {
        self.log_likelihood +=
            tally.partial_sum(|count| family.saturated_log_density(count).unwrap_or(f64::NAN));
    }

    pub(super) fn merge(&mut self, other: &Self) {
        self.log_likelihood += other.log_likelihood;
        self.fractional_counts |= other.fractional_counts;
    }
}

/// Whether a product that should be whole isn't, beyond what a share rounded in print explains.
fn is_fractional(count: f64) -> bool {
    fraction(count) > 1e-3
}

/// NaN unless the share is a whole number of successes.
fn binomial_density(share: f64, trials: f64) -> f64 {
    let successes = share * trials;
    if is_fractional(successes) || is_fractional(trials) {
        return f64::NAN;
    }
    let distribution =
        Discrete::Binomial { trials: trials.round(), success: share, failure: 1.0 - share };
    distribution.ln_probability(successes.round())
}
