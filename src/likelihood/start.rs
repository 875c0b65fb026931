//! The least-squares problem whose answer is IRLS's first iterate.

use super::{GlmLikelihood, Rows, Terms, pair};
use crate::family::Support;
use crate::kernel::map_rows;

/// What a part's GLM takes as its response.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum Outcome {
    Response,
    /// The response, in the rows where it is positive.
    PositiveResponse,
    IsPositive,
    IsZero,
}

/// The GLM that gives one part its start, and its rank.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Seed {
    pub(crate) glm: GlmLikelihood,
    pub(crate) outcome: Outcome,
    /// A valid mean of the right size, for rows whose own response is no valid mean.
    pub(crate) typical_mean: f64,
}

pub(super) fn evaluate(seeds: &[Seed], penalty: f64, rows: &Rows, terms: &mut Terms) {
    terms.value.fill(0.0);
    for (part, seed) in seeds.iter().enumerate() {
        seed.add_to(part, penalty, rows, terms);
    }
}

impl Seed {
    /// `mean` is that of the outcome, and `size` stands in for it if it is no valid mean.
    pub(crate) fn new(glm: GlmLikelihood, outcome: Outcome, mean: f64, size: f64) -> Self {
        let (lowest, highest) = glm.link.restrict(glm.family.support().mean_range());
        let typical_mean = if highest.is_finite() && lowest.is_finite() {
            let margin = 0.02 * (highest - lowest);
            mean.max(lowest + margin).min(highest - margin)
        } else if mean > lowest && glm.link.predictor(mean).is_finite() {
            mean
        } else {
            0.1 * if size > 0.0 { size } else { 1.0 }
        };
        Self { glm, outcome, typical_mean }
    }

    fn add_to(&self, part: usize, penalty: f64, rows: &Rows, terms: &mut Terms) {
        let Terms { value, score, curvature, jets, scratch, .. } = terms;
        let (score, information) = (&mut score[part], &mut curvature[pair(part, part)]);
        let [response, target, unused, also_unused] = scratch;
        let (outcome, support, typical) =
            (self.outcome, self.glm.family.support(), self.typical_mean);
        let (lowest, highest) = self.glm.link.restrict(support.mean_range());

        // Each row's first guess at its mean is its response, moved off the edge of the range.
        let (shrink, shift) = match support {
            Support::UnitInterval => (0.5, 0.25),
            Support::NonNegative | Support::Counts => (1.0, 0.1 * typical.min(1.0)),
            Support::Real | Support::Positive => (1.0, 0.0),
        };
        let is_binary = matches!(outcome, Outcome::IsPositive | Outcome::IsZero);
        let excludes_zero = !self.glm.link.predictor(0.0).is_finite();
        map_rows!(rows.length, [&mut *response, &mut *target], |row, _| {
            let count = rows.response[row];
            let y = if is_binary {
                f64::from((count == 0.0) == (outcome == Outcome::IsZero))
            } else {
                count
            };
            let guess = shrink * y + shift;
            let valid = (guess > lowest) & (guess < highest) & !(excludes_zero & (guess == 0.0));
            [y, if valid { guess } else { typical }]
        });
        self.glm.link.apply(rows.length, target);
        self.glm.derivatives(
            rows.length,
            response,
            target,
            jets,
            [unused, &mut *score, &mut *information, also_unused],
        );

        // The penalty starts at a margin inside the bounds, which narrows as the penalty grows.
        let everywhere = (f64::NEG_INFINITY, f64::INFINITY);
        let (lower, upper) = self.glm.link.bounds(support.mean_range()).unwrap_or(everywhere);
        let center = self.glm.link.predictor(typical);
        let margin = (center - lower).min(upper - center) / (2.0 + penalty.sqrt());
        let (floor, ceiling) =
            if penalty > 0.0 { (lower + margin, upper - margin) } else { everywhere };
        let (predictors, only_positive) =
            (&rows.predictors[part], outcome == Outcome::PositiveResponse);
        map_rows!(rows.length, [value, score, information], |row, [value, score, weight]| {
            let predictor = predictors[row];
            let residual = target[row] + score / weight - predictor;
            let excess = predictor.max(floor).min(ceiling) - predictor;
            let weight = if only_positive && response[row] == 0.0 { 0.0 } else { weight };
            [
                value - 0.5 * weight * (residual * residual + penalty * excess * excess),
                weight * (residual + penalty * excess),
                weight * (1.0 + if excess == 0.0 { 0.0 } else { penalty }),
            ]
        });
    }
}
