//! Poisson and negative binomial counts, with derivatives in log theta as well.

use super::{Rows, Terms, two_part};
use crate::design::COUNT;
use crate::kernel::{BLOCK, Lane, exp, map_rows};
use crate::link::{Log, Logit, SharedLink};
use crate::special::{GammaTerms, ln_factorials};

/// Where a count model's zeros come from.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(rename_all = "snake_case"))]
pub(crate) enum Zeros {
    /// From the count distribution alone.
    Plain,
    /// From the zero part alone, which models the probability of a *positive* count.
    Hurdle(SharedLink),
    /// From both. The zero part models the probability of an excess zero.
    Inflated(SharedLink),
}

impl Zeros {
    pub(crate) fn link(&self) -> Option<&SharedLink> {
        match self {
            Self::Plain => None,
            Self::Hurdle(link) | Self::Inflated(link) => Some(link),
        }
    }
}

#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct CountLikelihood {
    /// Negative binomial, and not Poisson.
    pub(crate) overdispersed: bool,
    /// The log, unless the zeros are plain.
    pub(crate) link: SharedLink,
    pub(crate) zeros: Zeros,
}

/// A log-probability, its derivatives in (ln μ, ln θ), and minus its second derivatives in
/// (ln μ)², (ln μ, ln θ) and (ln θ)².
pub(super) type Derivatives = [f64; 6];

impl Terms {
    /// The lanes that hold a count's [`Derivatives`].
    pub(super) fn count_lanes(&mut self) -> [&mut Lane; 6] {
        let Self {
            value, score: [mean, _, shape], curvature: [means, _, _, cross, _, shapes], ..
        } = self;
        [value, mean, shape, means, cross, shapes]
    }
}

/// A Poisson's value, slope and curvature in ln μ, without `ln y!`.
#[inline(always)]
pub(super) fn poisson(y: f64, ln_mean: f64) -> [f64; 3] {
    let mean = exp(ln_mean);
    [y * ln_mean - mean, y - mean, mean]
}

/// A negative binomial's derivatives, without its gamma functions, from [`Logit::both_sides`] of
/// ln(μ/θ).
#[inline(always)]
pub(super) fn negative_binomial(y: f64, [p, q, ln_p, ln_q]: [f64; 4], theta: f64) -> Derivatives {
    let slope = y * q - theta * p;
    let cross = theta * p * p - y * p * q;
    [
        y * ln_p + theta * ln_q,
        slope,
        theta * ln_q - slope,
        (y + theta) * p * q,
        cross,
        -theta * (ln_q + p) - cross,
    ]
}

impl CountLikelihood {
    pub(super) fn evaluate(&self, rows: &Rows, terms: &mut Terms) {
        match &self.zeros {
            Zeros::Plain if self.link.is::<Log>() => {
                counts(rows, &rows.predictors[COUNT], false, terms)
            }
            Zeros::Plain => self.counts_through_link(rows, terms),
            Zeros::Hurdle(link) => two_part::hurdle(link, rows, terms),
            Zeros::Inflated(link) => two_part::inflated(link, rows, terms),
        }
    }

    pub(super) fn evaluate_completed(&self, rows: &Rows, terms: &mut Terms) {
        match &self.zeros {
            Zeros::Inflated(link) => two_part::completed(link, rows, terms),
            _ => self.evaluate(rows, terms),
        }
    }

    fn counts_through_link(&self, rows: &Rows, terms: &mut Terms) {
        self.link.ln_means(rows.length, &rows.predictors[COUNT], &mut terms.jets[0]);
        counts(rows, &terms.jets[0].value.clone(), false, terms);
        let Terms { score: [slope, ..], curvature: [curvature, _, _, cross, ..], jets, .. } = terms;
        map_rows!(rows.length, [slope, curvature, cross], |row, [slope, curvature, cross]| {
            let inner = jets[0].get(row);
            [
                slope * inner.first,
                curvature * inner.first * inner.first - slope * inner.second,
                cross * inner.first,
            ]
        });
    }
}

/// Fills the count lanes with the terms of each response that don't involve its mean.
pub(super) fn gamma_terms(rows: &Rows, terms: &mut Terms) {
    let [value, _, shape_slope, _, _, shape_curvature] = terms.count_lanes();
    let responses = rows.response[..rows.length.min(BLOCK)].iter().enumerate();
    match &rows.shape {
        None => {
            let ln_factorial = ln_factorials();
            responses.for_each(|(row, &y)| value[row] = -ln_factorial(y));
        }
        Some(shape) => {
            let mut set = |row: usize, [constant, first, second]: GammaTerms| {
                (value[row], shape_slope[row], shape_curvature[row]) = (constant, first, -second);
            };
            // With no call in it, the usual loop keeps everything in registers.
            let tabulated =
                |(row, &y): (usize, &f64)| shape.tabulated(y).map(|terms| set(row, terms));
            let done = responses.clone().map_while(tabulated).count();
            responses.skip(done).for_each(|(row, &y)| set(row, shape.terms(y)));
        }
    }
}

/// Adds the derivatives that involve the mean to those from [`gamma_terms`].
#[inline(always)]
pub(super) fn with_gamma_terms(kernel: Derivatives, gamma: Derivatives) -> Derivatives {
    [
        kernel[0] + gamma[0],
        kernel[1],
        kernel[2] + gamma[2],
        kernel[3],
        kernel[4],
        kernel[5] + gamma[5],
    ]
}

/// Fills the count lanes with the derivatives of each response's log-probability.
///
/// In a mixture a zero's terms stay finite however unlikely it is, so that they can be given no
/// weight. All others must overflow, or a solver would wander on the level ground.
pub(super) fn counts(rows: &Rows, ln_means: &Lane, in_mixture: bool, terms: &mut Terms) {
    gamma_terms(rows, terms);
    let Some(shape) = &rows.shape else {
        let [value, slope, _, curvature, ..] = terms.count_lanes();
        let cap = if in_mixture { 300.0 } else { f64::INFINITY };
        return map_rows!(rows.length, [value, slope, curvature], |row, [constant, ..]| {
            let (y, ln_mean) = (rows.response[row], ln_means[row]);
            let [value, slope, curvature] =
                poisson(y, if (y == 0.0) & (ln_mean > cap) { cap } else { ln_mean });
            [value + constant, slope, curvature]
        });
    };
    let (theta, ln_theta) = (shape.theta, shape.theta.ln());
    let lanes = terms.count_lanes();
    // The mean's slope has no gamma term, so its lane is free.
    map_rows!(rows.length, [&mut *lanes[1]], |row, _| [Logit::lesser_odds(
        ln_means[row] - ln_theta
    )]);
    map_rows!(rows.length, lanes, |row, gamma| {
        let sides = Logit::both_sides_from(ln_means[row] - ln_theta, gamma[1]);
        with_gamma_terms(negative_binomial(rows.response[row], sides, theta), gamma)
    });
}
