//! The least-squares problem whose answer is IRLS's first iterate.

use super::{GlmLikelihood, Rows, Terms, pair};
use crate::family::Support;
use crate::kernel::{Lane, any_fraction, map_rows, range_and_sum, table_place};
use crate::link::Jets;

/// Where a block's responses are all counts below this, each count is linearised only once.
const TABULATED: usize = 32;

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
        let Terms { value, score, curvature, jets, scratch: [response, scratch @ ..], .. } = terms;
        let (working, weight) = (&mut score[part], &mut curvature[pair(part, part)]);
        let outcome = self.outcome;
        if matches!(outcome, Outcome::IsPositive | Outcome::IsZero) {
            let at_zero = f64::from(outcome == Outcome::IsZero);
            map_rows!(rows.length, [&mut *response], |row, _| [if rows.response[row] == 0.0 {
                at_zero
            } else {
                1.0 - at_zero
            }]);
        } else {
            response.clone_from(&rows.response);
        }
        let (least, greatest, total) = range_and_sum(&response[..rows.length]);
        let are_small = least >= 0.0 && greatest < TABULATED as f64 && !total.is_nan();
        if rows.length > TABULATED && are_small && !any_fraction(response, rows.length) {
            let mut counts = Lane::default();
            (0..TABULATED).for_each(|count| counts[count] = greatest.min(count as f64));
            self.linearize(TABULATED, &counts, jets, scratch, [working, weight]);
            let table: [_; TABULATED] =
                std::array::from_fn(|count| (working[count], weight[count]));
            for (row, &y) in response[..rows.length].iter().enumerate() {
                (working[row], weight[row]) = table[table_place(y) % TABULATED];
            }
        } else {
            self.linearize(rows.length, response, jets, scratch, [working, weight]);
        }

        let (floor, ceiling) = self.unpenalized(penalty);
        let (predictors, only_positive) =
            (&rows.predictors[part], outcome == Outcome::PositiveResponse);
        map_rows!(rows.length, [value, working, weight], |row, [value, working, weight]| {
            let predictor = predictors[row];
            let residual = working - predictor;
            let excess = predictor.max(floor).min(ceiling) - predictor;
            let weight = if only_positive && response[row] == 0.0 { 0.0 } else { weight };
            [
                value - 0.5 * weight * (residual * residual + penalty * excess * excess),
                weight * (residual + penalty * excess),
                weight * (1.0 + if excess == 0.0 { 0.0 } else { penalty }),
            ]
        });
    }

    /// IRLS's working response and weight, at a first guess of each row's mean.
    fn linearize(
        &self,
        length: usize,
        response: &Lane,
        jets: &mut [Jets; 2],
        [target, unused, also_unused]: &mut [Lane; 3],
        [working, weight]: [&mut Lane; 2],
    ) {
        let (support, typical) = (self.glm.family.support(), self.typical_mean);
        let (lowest, highest) = self.glm.link.restrict(support.mean_range());
        // The guess is the response, moved off the edge of the range.
        let (shrink, shift) = match support {
            Support::UnitInterval => (0.5, 0.25),
            Support::NonNegative | Support::Counts => (1.0, 0.1 * typical.min(1.0)),
            Support::Real | Support::Positive => (1.0, 0.0),
        };
        let excludes_zero = !self.glm.link.predictor(0.0).is_finite();
        map_rows!(length, [&mut *target], |row, _| {
            let guess = shrink * response[row] + shift;
            let valid = (guess > lowest) & (guess < highest) & !(excludes_zero & (guess == 0.0));
            [if valid { guess } else { typical }]
        });
        self.glm.link.apply(length, target);
        self.glm.derivatives(
            length,
            response,
            target,
            jets,
            [unused, working, weight, also_unused],
        );
        map_rows!(length, [working], |row, [score]| [target[row] + score / weight[row]]);
    }

    /// The penalty starts at a margin inside the bounds, which narrows as the penalty grows.
    fn unpenalized(&self, penalty: f64) -> (f64, f64) {
        let bounds = self.glm.link.bounds(self.glm.family.support().mean_range());
        let Some((lower, upper)) = bounds.filter(|_| penalty > 0.0) else {
            return (f64::NEG_INFINITY, f64::INFINITY);
        };
        let center = self.glm.link.predictor(self.typical_mean);
        let margin = (center - lower).min(upper - center) / (2.0 + penalty.sqrt());
        (lower + margin, upper - margin)
    }
}
