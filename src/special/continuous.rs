//! The tails of continuous distributions.

use super::{Discrete, Tails, beta_tails, gamma_tails, ln_normal_cdf, normal_cdf, normal_quantile};

pub(crate) fn normal_tails(x: f64) -> Tails {
    Tails { lower: normal_cdf(x), upper: normal_cdf(-x) }
}

/// `relative` is the value over its mean, and `spread` the dispersion times the mean.
pub(crate) fn inverse_gaussian_tails(relative: f64, spread: f64) -> Tails {
    let root = (spread * relative).sqrt();
    let normal = normal_tails((relative - 1.0) / root);
    let reflected = (2.0 / spread + ln_normal_cdf(-(relative + 1.0) / root)[0]).exp();
    Tails { lower: normal.lower + reflected, upper: (normal.upper - reflected).max(0.0) }
}

/// Of a sum of gamma amounts of this shape and scale 1, whose number is Poisson.
pub(crate) fn compound_gamma_tails(mean_count: f64, shape: f64, x: f64) -> Tails {
    let (counts, reach) = (Discrete::Poisson { mean: mean_count }, 10.0 * mean_count.sqrt() + 30.0);
    // The terms vary smoothly, so a wide range of them needs only a grid.
    let stride = (reach.min(10.0 * (mean_count / shape).sqrt()) / 100.0).floor().max(1.0);
    let first = (mean_count - reach).floor().max(1.0);
    let mut total = Tails { lower: counts.probability(0.0), upper: 0.0 };
    for index in 0..=(2.0 * reach / stride).min(1e6) as u32 {
        let count = first + stride * f64::from(index);
        let (weight, tails) = (stride * counts.probability(count), gamma_tails(count * shape, x));
        total.lower += weight * tails.lower;
        total.upper += weight * tails.upper;
    }
    total
}

/// P(X > x) for a chi-square.
#[cfg(any(feature = "python", test))]
pub(crate) fn chi_square_tail(x: f64, freedom: f64) -> f64 {
    if x.is_nan() || freedom.is_nan() || freedom <= 0.0 {
        return f64::NAN;
    }
    gamma_tails(0.5 * freedom, 0.5 * x).upper
}

/// P(F > x). An infinite denominator gives the scaled chi-square.
pub(crate) fn f_tail(x: f64, numerator: f64, denominator: f64) -> f64 {
    let scaled = numerator * x;
    if scaled.is_nan() || !(numerator > 0.0 && denominator > 0.0) {
        return f64::NAN;
    }
    if scaled <= 0.0 || scaled.is_infinite() || denominator.is_infinite() {
        return gamma_tails(0.5 * numerator, 0.5 * scaled).upper;
    }
    let total = scaled + denominator;
    beta_tails(0.5 * denominator, 0.5 * numerator, denominator / total, scaled / total).lower
}

/// P(T > x). Infinite degrees of freedom give the normal.
pub(crate) fn student_tail(x: f64, freedom: f64) -> f64 {
    if freedom == f64::INFINITY {
        return normal_cdf(-x);
    }
    let beyond = 0.5 * f_tail(x * x, 1.0, freedom);
    if x > 0.0 { beyond } else { 1.0 - beyond }
}

pub(crate) fn student_quantile(probability: f64, freedom: f64) -> f64 {
    let normal = normal_quantile(probability);
    if freedom.is_nan() || freedom <= 0.0 {
        return f64::NAN;
    }
    if freedom.is_infinite() || !normal.is_normal() {
        return normal;
    }
    // Positive floats are ordered as their bits are, so 64 halvings find the root at any scale.
    let tail = probability.min(1.0 - probability);
    let (mut low, mut high) = ((0.5 * normal.abs()).to_bits(), 1e150f64.to_bits());
    while high - low > 1 {
        let middle = low.midpoint(high);
        let beyond = student_tail(f64::from_bits(middle), freedom);
        *(if beyond > tail { &mut low } else { &mut high }) = middle;
    }
    f64::from_bits(high).copysign(normal)
}
