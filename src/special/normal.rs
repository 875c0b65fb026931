//! The standard normal distribution.

use std::f64::consts::FRAC_1_SQRT_2;

pub(crate) const LN_2_PI: f64 = 1.837_877_066_409_345_6;

pub(crate) fn normal_density(x: f64) -> f64 {
    (-0.5 * (x * x + LN_2_PI)).exp()
}

pub(crate) fn normal_cdf(x: f64) -> f64 {
    0.5 * libm::erfc(-x * FRAC_1_SQRT_2)
}

/// `ln Φ(x)` and its first two derivatives, finite however far out `x` is.
pub(crate) fn ln_normal_cdf(x: f64) -> [f64; 3] {
    if x < -30.0 {
        // Φ(x) = φ(x) / |x| · (1 − deficit), by the asymptotic series of Mills' ratio.
        let inverse_square = (x * x).recip();
        let deficit = (1..9)
            .rev()
            .fold(0.0, |rest, term| f64::from(2 * term - 1) * inverse_square * (1.0 - rest));
        let slope = -x / (1.0 - deficit);
        let value = -0.5 * (x * x + LN_2_PI) - slope.ln();
        return [value, slope, -slope * slope * deficit];
    }
    let tail = normal_cdf(-x.abs());
    let (cdf, value) = if x > 0.0 { (1.0 - tail, (-tail).ln_1p()) } else { (tail, tail.ln()) };
    let slope = normal_density(x) / cdf;
    [value, slope, -slope * (x + slope)]
}

pub(crate) fn normal_quantile(probability: f64) -> f64 {
    if probability > 0.5 {
        return -normal_quantile(1.0 - probability);
    }
    if probability == 0.0 {
        return f64::NEG_INFINITY;
    }
    if probability == 0.5 {
        return 0.0;
    }
    // Halley's method on ln Φ, from a start that is right in the middle and in the far tail.
    let target = probability.ln();
    let square = -2.0 * (2.0 * probability).ln();
    let mut x = 0.8 * square.sqrt() / (1.0 + 0.35 * square.sqrt()).powi(2) - square.sqrt();
    for _ in 0..20 {
        let [value, slope, curvature] = ln_normal_cdf(x);
        let newton = (target - value) / slope;
        x += newton / (1.0 + 0.5 * newton * curvature / slope);
        if newton.abs() < 1e-6 || newton.is_nan() {
            break;
        }
    }
    x
}
