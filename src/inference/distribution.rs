//! The distribution that a fit gives each row's response.

use ndarray::Array2;

use super::prediction::{Mixture, predictors};
use super::rows::Scored;
use crate::design::{COUNT, Data};
use crate::error::{Error, Result};
use crate::family::Kind;
use crate::fit::{Fit, NoteKind};
use crate::likelihood::{GlmLikelihood, Likelihood, Rows, Zeros};
use crate::special::{
    Discrete, Tails, compound_gamma_tails, gamma_tails, inverse_gaussian_tails, normal_tails,
};

/// Where a response lies in its fitted distribution. Each probability is accurate when tiny.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct TailProbabilities {
    /// P(Y < y).
    pub below: f64,
    /// P(Y = y), which is zero for a continuous response.
    pub at: f64,
    /// P(Y > y).
    pub above: f64,
}

/// A fit whose responses are counts.
enum Counts<'a> {
    Binomial(&'a GlmLikelihood),
    /// With `exposures`, a response is a rate, and its count is that times its weight.
    Unbounded {
        glm: &'a GlmLikelihood,
        theta: f64,
        exposures: bool,
    },
    TwoPart(&'a Zeros, f64),
}

/// `zero` at 0, and elsewhere `base` times `scale`. The count is the response times `unit`.
struct CountRow {
    base: Discrete,
    zero: f64,
    scale: f64,
    unit: f64,
}

impl<'a> Counts<'a> {
    fn of(fit: &'a Fit) -> Option<Self> {
        let theta = fit.theta().unwrap_or(f64::INFINITY);
        if let Likelihood::Count(count) = &fit.estimates.likelihood {
            return Some(Self::TwoPart(&count.zeros, theta));
        }
        let glm = fit.estimates.likelihood.glm()?;
        match glm.family.kind {
            Kind::Binomial => Some(Self::Binomial(glm)),
            Kind::Poisson | Kind::NegativeBinomial { .. } => {
                // Only fractional responses leave a count model without a likelihood.
                let exposures = fit.log_likelihood().is_none() && !fit.has_fractional_counts();
                Some(Self::Unbounded { glm, theta, exposures })
            }
            _ => None,
        }
    }

    fn row(&self, data: &Data<'_>, rows: &Rows, row: usize, place: usize) -> CountRow {
        let plain =
            |base: Discrete, unit| CountRow { base, zero: base.probability(0.0), scale: 1.0, unit };
        let predictor = rows.predictors[COUNT][row];
        match *self {
            Self::Binomial(glm) => {
                let trials =
                    data.trials.as_ref().map_or(rows.weight[row], |trials| trials.get(place));
                let (success, failure) =
                    (glm.link.mean(predictor).value, glm.link.ln_complement(predictor).value.exp());
                // A fractional weight can't be a number of trials, so it weighs a single one.
                let trials =
                    if (trials - trials.round()).abs() < 1e-3 { trials.round() } else { 1.0 };
                plain(Discrete::Binomial { trials, success, failure }, trials)
            }
            Self::Unbounded { glm, theta, exposures } => {
                let unit = if exposures { rows.weight[row] } else { 1.0 };
                plain(Discrete::count(unit * glm.link.mean(predictor).value, unit * theta), unit)
            }
            Self::TwoPart(zeros, theta) => {
                let mixture = Mixture::new(zeros, theta, predictors(rows, row));
                CountRow {
                    base: mixture.counts,
                    zero: mixture.zero,
                    scale: mixture.ln_scale.exp(),
                    unit: 1.0,
                }
            }
        }
    }
}

impl CountRow {
    fn probability(&self, count: f64) -> f64 {
        match count {
            0.0 => self.zero,
            _ if count.fract() != 0.0 => 0.0,
            _ => self.scale * self.base.probability(count),
        }
    }

    fn tails(&self, count: f64) -> Tails {
        let base = self.base.tails(count);
        if count < 0.0 || self.scale == 1.0 {
            return base;
        }
        let upper = self.scale * base.upper;
        let between = (base.lower - self.base.probability(0.0)).max(0.0);
        Tails {
            lower: if upper < 0.5 { 1.0 - upper } else { self.zero + self.scale * between },
            upper,
        }
    }

    fn around(&self, response: f64) -> TailProbabilities {
        let count = (self.unit * response).round();
        let (below, above) = (self.tails(count - 1.0).lower, self.tails(count).upper);
        TailProbabilities { below, at: self.probability(count), above }
    }
}

/// The power of the variance function, where it names a continuous distribution that we have.
fn variance_power(kind: Kind) -> Option<f64> {
    match kind {
        Kind::Gaussian => Some(0.0),
        Kind::Gamma => Some(2.0),
        Kind::InverseGaussian => Some(3.0),
        Kind::Tweedie { power } if power != 1.0 && (power <= 2.0 || power == 3.0) => Some(power),
        _ => None,
    }
}

fn continuous(power: f64, response: f64, mean: f64, dispersion: f64) -> TailProbabilities {
    let tails = match power {
        0.0 => normal_tails((response - mean) / dispersion.sqrt()),
        2.0 => gamma_tails(dispersion.recip(), response / (mean * dispersion)),
        3.0 => inverse_gaussian_tails(response / mean, mean * dispersion),
        _ => {
            let mean_count = mean.powf(2.0 - power) / (dispersion * (2.0 - power));
            if response == 0.0 {
                return TailProbabilities {
                    below: 0.0,
                    at: (-mean_count).exp(),
                    above: -(-mean_count).exp_m1(),
                };
            }
            let scale = dispersion * (power - 1.0) * mean.powf(power - 1.0);
            compound_gamma_tails(mean_count, (2.0 - power) / (power - 1.0), response / scale)
        }
    };
    TailProbabilities { below: tails.lower, at: 0.0, above: tails.upper }
}

impl Fit {
    fn has_fractional_counts(&self) -> bool {
        self.notes().iter().any(|note| note.kind == NoteKind::FractionalCounts)
    }

    /// Rows by counts: the probability of each count, in a model of counts or of successes.
    ///
    /// A binomial's trials are the data's trials, or else its weights, or else 1.
    pub fn probabilities(&self, data: &Data<'_>, counts: &[f64]) -> Result<Array2<f64>> {
        let model = Counts::of(self).ok_or_else(|| {
            let message = "only a binomial, Poisson, negative binomial or two-part model gives probabilities of counts";
            Error::Unsupported(message.into())
        })?;
        let (scored, mut table) =
            (Scored::new(self, data)?, Array2::zeros((data.rows(), counts.len())));
        scored.visit(&scored.pass(), |workspace, range| {
            for (row, place) in range.enumerate() {
                let found = model.row(data, &workspace.rows, row, place);
                table
                    .row_mut(place)
                    .iter_mut()
                    .zip(counts)
                    .for_each(|(entry, &count)| *entry = found.probability(count));
            }
        });
        Ok(table)
    }

    /// Where each response lies in its fitted distribution, as quantile residuals need.
    pub fn tail_probabilities(&self, data: &Data<'_>) -> Result<Vec<TailProbabilities>> {
        let scored = Scored::with_response(self, data)?;
        if self.has_fractional_counts() {
            let message = "some counts are not whole numbers, so they have no distribution; use Pearson or deviance residuals";
            return Err(Error::Unsupported(message.into()));
        }
        if let Some(model) = Counts::of(self) {
            return Ok(scored.collect(&scored.pass(), |block, row, place| {
                model.row(data, &block.rows, row, place).around(block.rows.response[row])
            }));
        }
        let glm = self.one_part("family")?;
        let power = variance_power(glm.family.kind).ok_or_else(|| {
            Error::Unsupported(format!(
                "this {} model gives a mean and a variance, but no distribution; use Pearson or deviance residuals",
                glm.family.name()
            ))
        })?;
        Ok(scored.collect(&scored.pass(), |block, row, _| {
            let (rows, mean) =
                (&block.rows, glm.link.mean(block.rows.predictors[COUNT][row]).value);
            continuous(power, rows.response[row], mean, self.dispersion() / rows.weight[row])
        }))
    }
}
