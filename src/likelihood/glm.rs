//! A family with a link, and Firth's adjustment of its score.

use std::sync::OnceLock;

use super::{Rows, Terms, count};
use crate::design::COUNT;
use crate::family::{Family, Kind, SharedFamily};
use crate::kernel::{Lane, exp, exp_m1, ln, ln_1p, map_rows, range_and_sum, sum, table_place};
use crate::link::{Identity, Inverse, InverseSquared, Jets, Link, Log, Logit, SharedLink};

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum Information {
    /// Fisher's, which is never negative, and gives R's standard errors.
    Expected,
    /// Minus the Hessian, which gives quadratic convergence.
    Observed,
}

#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct GlmLikelihood {
    pub(crate) family: SharedFamily,
    pub(crate) link: SharedLink,
}

impl GlmLikelihood {
    pub(crate) fn new(family: impl Family, link: impl Link) -> Self {
        Self { family: SharedFamily::new(family), link: SharedLink::new(link) }
    }

    /// Whether the two kinds of information are the same.
    pub(crate) fn is_canonical(&self) -> bool {
        match self.family.kind {
            Kind::Gaussian => self.link.is::<Identity>(),
            Kind::Binomial | Kind::QuasiBinomial => self.link.is::<Logit>(),
            Kind::Poisson | Kind::QuasiPoisson => self.link.is::<Log>(),
            Kind::Gamma => self.link.is::<Inverse>(),
            Kind::InverseGaussian => self.link.is::<InverseSquared>(),
            _ => false,
        }
    }

    /// Minus half the deviance, the score, and the expected and observed information.
    ///
    /// Some families go through logarithms, because their likelihoods let a row that the model
    /// gets badly wrong have a mean that underflows or overflows even at the maximum.
    pub(super) fn derivatives(
        &self,
        length: usize,
        response: &Lane,
        predictors: &Lane,
        jets: &mut [Jets; 2],
        results: [&mut Lane; 4],
    ) {
        match self.family.kind {
            Kind::Binomial | Kind::QuasiBinomial => {
                self.link.ln_both_sides(length, predictors, jets);
                binomial(length, response, jets, results);
            }
            Kind::Poisson | Kind::QuasiPoisson => {
                self.link.ln_means(length, predictors, &mut jets[0]);
                poisson(length, response, &jets[0], results);
            }
            Kind::NegativeBinomial { theta } if self.has_extreme_mean(&predictors[..length]) => {
                log_negative_binomial(length, response, predictors, theta, results);
            }
            Kind::Gamma if self.has_extreme_mean(&predictors[..length]) => {
                log_gamma(length, response, predictors, results);
            }
            _ => {
                self.link.means(length, predictors, &mut jets[0]);
                self.family.derivatives(length, response, &jets[0], results);
            }
        }
    }

    /// Whether a log link gives a mean whose square is nearly out of range. Short of that, a
    /// family's own deviance is the more precise.
    fn has_extreme_mean(&self, predictors: &[f64]) -> bool {
        self.link.is::<Log>() && {
            let (least, greatest, _) = range_and_sum(predictors);
            greatest.max(-least) > 300.0
        }
    }

    pub(super) fn evaluate(&self, information: Information, rows: &Rows, terms: &mut Terms) {
        let Terms { value, pearson, score: [score, ..], curvature: [curvature, ..], jets, scratch } =
            terms;
        let (expected, observed) = match information {
            Information::Expected => (curvature, &mut scratch[0]),
            Information::Observed => (&mut scratch[0], curvature),
        };
        let results = [value, &mut *score, &mut *expected, observed];
        self.derivatives(rows.length, &rows.response, &rows.predictors[COUNT], jets, results);
        map_rows!(rows.length, [pearson], |row, _| {
            let square = score[row] * score[row];
            [if square > 0.0 { square / expected[row] } else { 0.0 }]
        });
    }

    /// Adds `½ h μ''/μ'` to the score, where the leverage `h` comes from the row's form.
    pub(super) fn evaluate_adjusted(&self, rows: &Rows, terms: &mut Terms) {
        self.evaluate(Information::Expected, rows, terms);
        let means = &mut terms.jets[0];
        self.link.means(rows.length, &rows.predictors[COUNT], means);
        // A binomial's adjustment acts as h more trials, and the curvature is exact for a
        // saturated logit model if it counts them. A Poisson's only adds to the response.
        let added_trials = if self.family.kind == Kind::Binomial { 1.0 } else { 0.0 };
        let lanes = [&mut terms.score[COUNT], &mut terms.curvature[0]];
        map_rows!(rows.length, lanes, |row, [score, information]| {
            let (mean, leverage) = (means.get(row), information * rows.form[row]);
            let bend = if mean.first != 0.0 { mean.second / mean.first } else { 0.0 };
            [score + 0.5 * leverage * bend, information * (1.0 + added_trials * leverage)]
        });
    }
}

fn binomial(length: usize, response: &Lane, sides: &[Jets; 2], results: [&mut Lane; 4]) {
    let [value, score, expected, observed] = results;
    map_rows!(length, [&mut *value], |row, _| [response[row] * (1.0 - response[row])]);
    let has_shares = sum(&value[..length]) != 0.0;

    map_rows!(length, [&mut *value, score, expected, observed], |row, _| {
        let (yes, no, y) = (sides[0].get(row), sides[1].get(row), response[row]);
        [
            y * yes.value + (1.0 - y) * no.value,
            y * yes.first + (1.0 - y) * no.first,
            -yes.first * no.first,
            -(y * yes.second + (1.0 - y) * no.second),
        ]
    });
    if has_shares {
        map_rows!(length, [value], |row, [value]| {
            let y = response[row];
            let saturated = y * ln(y) + (1.0 - y) * ln(1.0 - y);
            [if y > 0.0 && y < 1.0 { value - saturated } else { value }]
        });
    }
}

fn poisson(length: usize, response: &Lane, ln_means: &Jets, results: [&mut Lane; 4]) {
    ln_counts(length, response, results[0]);
    map_rows!(length, results, |row, [ln_unit, ..]| {
        // In terms of μ/y the deviance keeps its digits however large the counts are.
        let (ln_mean, y) = (ln_means.get(row), response[row]);
        let ln_ratio = ln_mean.value - ln_unit;
        let mean = if y > 0.0 { y } else { 1.0 } * exp(ln_ratio);
        let residual = if y > 0.0 { -y * exp_m1(ln_ratio) } else { -mean };
        let expected = mean * ln_mean.first * ln_mean.first;
        [
            residual + y * ln_ratio,
            residual * ln_mean.first,
            expected,
            expected - residual * ln_mean.second,
        ]
    });
}

fn log_negative_binomial(
    length: usize,
    response: &Lane,
    ln_means: &Lane,
    theta: f64,
    results: [&mut Lane; 4],
) {
    let ln_theta = theta.ln();
    map_rows!(length, results, |row, _| {
        let (y, sides) = (response[row], Logit::both_sides(ln_means[row] - ln_theta));
        let [value, score, _, observed, ..] = count::negative_binomial(y, sides, theta);
        let saturated = -y * ln_1p(theta / y) - theta * ln_1p(y / theta);
        [if y > 0.0 { value - saturated } else { value }, score, theta * sides[0], observed]
    });
}

fn log_gamma(length: usize, response: &Lane, ln_means: &Lane, results: [&mut Lane; 4]) {
    map_rows!(length, results, |row, _| {
        let ln_ratio = ln(response[row]) - ln_means[row];
        let score = exp_m1(ln_ratio);
        [ln_ratio - score, score, 1.0, 1.0 + score]
    });
}

/// `ln y`, or 0 where `y` is. Small counts take it from a table, with the same bits.
fn ln_counts(length: usize, response: &Lane, logarithms: &mut Lane) {
    static TABLE: OnceLock<[(f64, f64); 256]> = OnceLock::new();
    let table =
        TABLE.get_or_init(|| std::array::from_fn(|count| (count as f64, ln(count.max(1) as f64))));
    let tabulated = response[..length].iter().zip(logarithms.iter_mut()).all(|(&y, logarithm)| {
        let count;
        (count, *logarithm) = table[table_place(y) % table.len()];
        count.to_bits() == y.to_bits()
    });
    if !tabulated {
        map_rows!(length, [logarithms], |row, _| [ln(
            response[row] + f64::from(response[row] == 0.0)
        )]);
    }
}
