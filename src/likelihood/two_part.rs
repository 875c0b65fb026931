//! Hurdle and zero-inflated likelihoods, in log space.

use super::count::{
    Derivatives, counts, gamma_terms, negative_binomial, poisson, with_gamma_terms,
};
use super::{Rows, Terms};
use crate::design::{COUNT, ZERO};
use crate::kernel::{Lane, exp, exp_m1, ln, map_rows, range_and_sum};
use crate::link::{Logit, SharedLink};
use crate::special::ln_factorials;

/// Below this ln μ (and ln μ/θ), one term of the series for the truncation is the more accurate.
const LN_TINY_MEAN: f64 = -18.0;

pub(super) fn hurdle(link: &SharedLink, rows: &Rows, terms: &mut Terms) {
    truncated_counts(rows, terms);
    let mut positive = Lane::default();
    map_rows!(rows.length, [&mut positive], |row, _| [f64::from(rows.response[row] > 0.0)]);
    add_binary(link, rows, &positive, terms);
}

/// Adds the log-likelihood of a share of events to the value, and fills in the zero part's lanes.
fn add_binary(link: &SharedLink, rows: &Rows, events: &Lane, terms: &mut Terms) {
    link.ln_both_sides(rows.length, &rows.predictors[ZERO], &mut terms.jets);
    let Terms { value, score: [_, slope, _], curvature: [_, _, curvature, ..], jets, .. } = terms;
    map_rows!(rows.length, [value, slope, curvature], |row, [value, ..]| {
        let (yes, no, share) = (jets[0].get(row), jets[1].get(row), events[row]);
        let mix = |yes: f64, no: f64| share * yes + (1.0 - share) * no;
        [value + mix(yes.value, no.value), mix(yes.first, no.first), -mix(yes.second, no.second)]
    });
}

/// The derivatives of `ln P(y) − ln(1 − P(0))`, from those of `ln P(y)` and `ln P(0)`.
#[inline(always)]
fn truncate(y: f64, count: Derivatives, zero: Derivatives) -> Derivatives {
    let positive = -exp_m1(zero[0]);
    let (inverse, probability) = (positive.recip(), exp(zero[0]));
    let odds = probability * inverse;
    let (mean, shape) = (inverse * zero[1], inverse * zero[2]);
    let truncated = [
        count[0] - ln(positive),
        count[1] + probability * mean,
        count[2] + probability * shape,
        count[3] + odds * zero[3] - probability * mean * mean,
        count[4] + odds * zero[4] - probability * mean * shape,
        count[5] + odds * zero[5] - probability * shape * shape,
    ];
    if y > 0.0 { truncated } else { [0.0; 6] }
}

fn truncated_counts(rows: &Rows, terms: &mut Terms) {
    let (length, ln_means) = (rows.length, &rows.predictors[COUNT]);
    let theta = rows.shape.as_ref().map_or(f64::INFINITY, |shape| shape.theta);
    let ln_theta = theta.ln();
    gamma_terms(rows, terms);
    if rows.shape.is_some() {
        map_rows!(length, terms.count_lanes(), |row, gamma| {
            let (y, sides) = (rows.response[row], Logit::both_sides(ln_means[row] - ln_theta));
            let count = with_gamma_terms(negative_binomial(y, sides, theta), gamma);
            truncate(y, count, negative_binomial(0.0, sides, theta))
        });
    } else {
        let [value, slope, _, curvature, ..] = terms.count_lanes();
        map_rows!(length, [value, slope, curvature], |row, [constant, ..]| {
            let widen =
                |[value, slope, curvature]: [f64; 3]| [value, slope, 0.0, curvature, 0.0, 0.0];
            let (y, ln_mean) = (rows.response[row], ln_means[row]);
            let result = truncate(y, widen(poisson(y, ln_mean)), widen(poisson(0.0, ln_mean)));
            [result[0] + constant, result[1], result[3]]
        });
    }

    let tiny = LN_TINY_MEAN + ln_theta.min(0.0);
    if range_and_sum(&ln_means[..length]).0 < tiny {
        for row in (0..length).filter(|&row| ln_means[row] < tiny && rows.response[row] > 0.0) {
            let derivatives = truncated_near_zero(rows, row);
            terms
                .count_lanes()
                .into_iter()
                .zip(derivatives)
                .for_each(|(lane, value)| lane[row] = value);
        }
    }
}

/// As μ nears 0 the count's and the truncation's derivatives cancel, so cancel them on paper.
fn truncated_near_zero(rows: &Rows, row: usize) -> Derivatives {
    let (y, ln_mean) = (rows.response[row], rows.predictors[COUNT][row]);
    let mean = ln_mean.exp();
    let (gamma, crowding) = match &rows.shape {
        Some(shape) => {
            let [value, first, second] = shape.terms(y);
            ([value - y * shape.theta.ln(), first - y, second], (y - 0.5) * mean / shape.theta)
        }
        None => ([-ln_factorials()(y), 0.0, 0.0], 0.0),
    };
    let loss = 0.5 * mean + crowding;
    let value = gamma[0] + (y - 1.0) * ln_mean - loss;
    [value, (y - 1.0) - loss, gamma[1] + crowding, loss, -crowding, crowding - gamma[2]]
}

/// The probabilities that a row's response is an excess zero and that it isn't, and its
/// log-likelihood, from the log-probabilities of those two routes.
#[inline(always)]
fn posterior(y: f64, ln_excess: f64, ln_count: f64) -> [f64; 3] {
    let [excess, count, ln_share_excess, ln_share_count] = Logit::both_sides(ln_excess - ln_count);
    let total =
        if ln_excess > ln_count { ln_excess - ln_share_excess } else { ln_count - ln_share_count };
    if y > 0.0 { [0.0, 1.0, ln_count] } else { [excess, count, total] }
}

pub(super) fn inflated(link: &SharedLink, rows: &Rows, terms: &mut Terms) {
    counts(rows, &rows.predictors[COUNT], true, terms);
    link.ln_both_sides(rows.length, &rows.predictors[ZERO], &mut terms.jets);
    let Terms { value, score, curvature, jets, scratch: [kept, spread, gap, _], .. } = terms;
    let [mean_slope, zero_slope, shape_slope] = score;
    let [means, mean_zero, zeros, mean_shape, zero_shape, shapes] = curvature;

    // A mixture's information is its routes' mean information, less the variance of their scores.
    let lanes = [value, zero_slope, zeros, &mut *kept, &mut *spread, &mut *gap];
    map_rows!(rows.length, lanes, |row, [ln_count, ..]| {
        let (yes, no) = (jets[0].get(row), jets[1].get(row));
        let [excess, count, value] = posterior(rows.response[row], yes.value, no.value + ln_count);
        let (spread, gap) = (excess * count, yes.first - no.first);
        let curvature = -(excess * yes.second + count * no.second) - spread * gap * gap;
        [value, excess * yes.first + count * no.first, curvature, count, spread, gap]
    });
    if rows.shape.is_some() {
        let lanes = [shape_slope, mean_shape, zero_shape, shapes];
        map_rows!(rows.length, lanes, |row, [slope, cross, _, curvature]| {
            let (kept, spread) = (kept[row], spread[row] * slope);
            [
                kept * slope,
                kept * cross - spread * mean_slope[row],
                spread * gap[row],
                kept * curvature - spread * slope,
            ]
        });
    }
    map_rows!(rows.length, [mean_slope, means, mean_zero], |row, [slope, curvature, _]| {
        let (kept, spread) = (kept[row], spread[row] * slope);
        [kept * slope, kept * curvature - spread * slope, spread * gap[row]]
    });
}

/// The E-step at the anchors, and then the weighted likelihoods that the M-steps maximise.
pub(super) fn completed(link: &SharedLink, rows: &Rows, terms: &mut Terms) {
    link.ln_both_sides(rows.length, &rows.anchors[ZERO], &mut terms.jets);
    let theta = rows.anchor_ln_theta.exp();
    let (mut excess, mut kept) = (Lane::default(), Lane::default());
    map_rows!(rows.length, [&mut excess, &mut kept], |row, _| {
        let ln_mean = rows.anchors[COUNT][row];
        let ln_zero = if rows.shape.is_some() {
            negative_binomial(0.0, Logit::both_sides(ln_mean - rows.anchor_ln_theta), theta)[0]
        } else {
            poisson(0.0, ln_mean)[0]
        };
        let ln_count = terms.jets[1].value[row] + ln_zero;
        let [excess, count, _] = posterior(rows.response[row], terms.jets[0].value[row], ln_count);
        [excess, count]
    });

    counts(rows, &rows.predictors[COUNT], true, terms);
    for lane in terms.count_lanes() {
        map_rows!(rows.length, [lane], |row, [value]| [kept[row] * value]);
    }
    add_binary(link, rows, &excess, terms);
}
