//! Scores with clipped residuals, centred so that their expectation is still zero.

use super::{GlmLikelihood, Rows, Terms};
use crate::design::COUNT;
use crate::family::Kind;
use crate::special::Discrete;

/// Where a row's residual is clipped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
pub(crate) enum Clip {
    /// At `bound` standard deviations, with the expectation subtracted afterwards (Mqle).
    Pearson,
    /// At `bound / √form`, about the centre at which the expectation is zero (CUBIF).
    Influence,
}

#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct RobustLikelihood {
    /// A binomial or Poisson.
    pub(crate) glm: GlmLikelihood,
    pub(crate) clip: Clip,
    pub(crate) bound: f64,
}

/// What a pass adds up as the score, and as the curvature. Its value is the robustness weights.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum RobustSums {
    /// The score, and its slope scaled by each row's robustness weight. Steps then keep their
    /// proper length when most residuals are clipped.
    Reweighted,
    /// The correction, and the score's expected slope.
    Slope,
    /// The score, and its variance.
    Variance,
}

/// One row's terms. A row of weight `w` is a count of `w * y`, with mean `w * μ`.
pub(crate) struct RobustRow {
    score: f64,
    /// Minus the expected derivative of the score.
    slope: f64,
    /// The expected square of the score before its correction.
    variance: f64,
    correction: f64,
    /// The share of the residual that the clipping keeps.
    pub(crate) kept: f64,
}

/// Expectations of ψ, the residual less `shift` and clipped to ±`limit`.
struct Moments {
    mean: f64,
    square: f64,
    times_residual: f64,
    unclipped_probability: f64,
}

fn moments(distribution: Discrete, shift: f64, limit: f64) -> Moments {
    let center = distribution.mean() + shift;
    let (low, high) = ((center - limit).floor(), (center + limit).floor());
    let (below, above) = (distribution.tails(low).lower, distribution.tails(high));
    let (at_low, at_high) = (distribution.partial_moments(low), distribution.partial_moments(high));
    let inside = above.lower - below;
    let first = at_high.0 - at_low.0;
    let second = at_high.1 - at_low.1 + distribution.variance() * inside;
    Moments {
        mean: first - shift * inside + limit * (above.upper - below),
        square: second - 2.0 * shift * first
            + shift * shift * inside
            + limit * limit * (above.upper + below),
        times_residual: second - shift * first - limit * (at_high.0 + at_low.0),
        unclipped_probability: inside,
    }
}

/// The shift at which E ψ is zero, and the moments there.
///
/// E ψ is piecewise linear and decreasing, so Newton's method is exact once it is on the right piece.
fn centered_moments(distribution: Discrete, limit: f64) -> (f64, Moments) {
    let reach = 2.0 * distribution.variance().sqrt() + limit;
    let (mut low, mut high, mut shift) = (-reach, reach, 0.0);
    let tolerance = 1e-13 * limit.min(distribution.variance().sqrt()).min(distribution.variance());
    for _ in 0..100 {
        let moments = moments(distribution, shift, limit);
        *(if moments.mean > 0.0 { &mut low } else { &mut high }) = shift;
        let step = moments.mean / moments.unclipped_probability;
        let rounding = 4.0 * f64::EPSILON * (distribution.mean() + shift.abs());
        if moments.mean.abs() <= tolerance || step.abs().min(high - low) <= rounding {
            return (shift, moments);
        }
        shift = if shift + step > low && shift + step < high {
            shift + step
        } else {
            0.5 * (low + high)
        };
    }
    (shift, moments(distribution, shift, limit))
}

impl RobustLikelihood {
    pub(crate) fn row(&self, response: f64, weight: f64, predictor: f64, form: f64) -> RobustRow {
        let mean = self.glm.link.mean(predictor);
        let distribution = if self.glm.family.kind == Kind::Binomial {
            let failure = self.glm.link.ln_complement(predictor).value.exp();
            Discrete::Binomial { trials: weight.round(), success: mean.value, failure }
        } else {
            Discrete::Poisson { mean: weight * mean.value }
        };
        let variance = distribution.variance();
        let residual = weight * response - distribution.mean();
        let limit = match self.clip {
            Clip::Pearson => self.bound * variance.sqrt(),
            // A row of zeros has no influence, and so no limit, but infinities would give NaN.
            Clip::Influence => {
                (self.bound / form.sqrt()).min(1e3 * (1.0 + variance) + residual.abs())
            }
        };
        let (shift, moments) = match self.clip {
            Clip::Pearson => (0.0, moments(distribution, 0.0, limit)),
            Clip::Influence => centered_moments(distribution, limit),
        };
        // It is 1 for a canonical link.
        let ratio = if variance > 0.0 { weight * mean.first / variance } else { 0.0 };
        let residual = residual - shift;
        RobustRow {
            score: ratio * (residual.max(-limit).min(limit) - moments.mean),
            slope: ratio * ratio * moments.times_residual,
            variance: ratio * ratio * moments.square,
            correction: ratio * moments.mean,
            kept: (limit / residual.abs()).min(1.0),
        }
    }

    pub(super) fn evaluate(&self, sums: RobustSums, rows: &Rows, terms: &mut Terms) {
        for row in (0..rows.length).filter(|&row| rows.total_weight[row] > 0.0) {
            let (weight, predictor) = (rows.weight[row], rows.predictors[COUNT][row]);
            let found = self.row(rows.response[row], weight, predictor, rows.form[row]);
            let (score, curvature) = match sums {
                RobustSums::Reweighted => (found.score, found.slope * found.kept),
                RobustSums::Slope => (found.correction, found.slope),
                RobustSums::Variance => (found.score, found.variance),
            };
            terms.value[row] = found.kept;
            (terms.score[COUNT][row], terms.curvature[0][row]) =
                (score / weight, curvature / weight);
        }
    }
}
