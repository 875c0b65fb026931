//! The regularised incomplete gamma and beta functions.

use std::sync::OnceLock;

use super::{LN_2_PI, normal_cdf, normal_density, stirling_remainder};

/// The probabilities below and above a point. The smaller has full relative accuracy.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Tails {
    pub(crate) lower: f64,
    pub(crate) upper: f64,
}

impl Tails {
    pub(crate) fn from_lower(lower: f64) -> Self {
        Self { lower, upper: 1.0 - lower }
    }

    pub(crate) fn swapped(self) -> Self {
        Self { lower: self.upper, upper: self.lower }
    }
}

/// The expansions need some multiple of √shape terms, so this serves shapes past 10¹².
const MOST_TERMS: u32 = 20_000_000;

/// `ln(yʸ e⁻ʸ / y!)`: a Poisson's log-probability of its own mean.
pub(crate) fn saturated_poisson(y: f64) -> f64 {
    static SMALL: OnceLock<[f64; 256]> = OnceLock::new();
    let direct =
        |y: f64| if y > 0.0 { -0.5 * (LN_2_PI + y.ln()) - stirling_remainder(y) } else { 0.0 };
    let (small, count) =
        (SMALL.get_or_init(|| std::array::from_fn(|count| direct(count as f64))), y as u8);
    if f64::from(count) == y { small[usize::from(count)] } else { direct(y) }
}

/// `ln(meanʸ e⁻ᵐᵉᵃⁿ / y!)`, without cancellation where both are huge.
pub(super) fn ln_poisson(y: f64, mean: f64) -> f64 {
    if y == 0.0 {
        return -mean;
    }
    let excess = (mean - y) / y;
    let ln_ratio = if excess > -0.5 { excess.ln_1p() } else { (mean / y).ln() };
    saturated_poisson(y) + y * (ln_ratio - excess)
}

/// `ln((a + b)! / (a! b!) · pᵃ qᵇ)`, as two Poisson counts given their sum.
pub(super) fn ln_binomial(a: f64, b: f64, p: f64, q: f64) -> f64 {
    let total = a + b;
    ln_poisson(a, total * p) + ln_poisson(b, total * q) - saturated_poisson(total)
}

/// `first + a₁ / (b₁ + a₂ / (b₂ + …))` by Lentz's method, where `term(k)` is `(aₖ, bₖ)`.
fn continued_fraction(first: f64, term: impl Fn(u32) -> (f64, f64)) -> f64 {
    let nonzero = |value: f64| if value == 0.0 { 1e-300 } else { value };
    let mut value = nonzero(first);
    let (mut forward, mut backward) = (value, 0.0);
    for (numerator, denominator) in (1..MOST_TERMS).map(term) {
        backward = nonzero(denominator + numerator * backward).recip();
        forward = nonzero(denominator + numerator / forward);
        let change = forward * backward;
        value *= change;
        if (change - 1.0).abs() <= f64::EPSILON || change.is_nan() {
            return value;
        }
    }
    f64::NAN
}

/// The tails at `x` of a gamma distribution of scale 1.
pub(crate) fn gamma_tails(shape: f64, x: f64) -> Tails {
    if x <= 0.0 || x == f64::INFINITY {
        return Tails::from_lower(if x > 0.0 { 1.0 } else { 0.0 });
    }
    if shape > 1e4 && (x - shape).abs() < 0.1 * shape {
        return large_gamma_tails(shape, x);
    }
    let density = ln_poisson(shape, x).exp();
    if x < shape + 1.0 {
        let (mut sum, mut term) = (1.0, 1.0);
        for index in 1..MOST_TERMS {
            term *= x / (shape + f64::from(index));
            sum += term;
            if term < 1e-17 * sum {
                return Tails::from_lower(density * sum);
            }
        }
        return Tails::from_lower(f64::NAN);
    }
    let fraction = continued_fraction(x + 1.0 - shape, |index| {
        let index = f64::from(index);
        (index * (shape - index), x + 2.0 * index + 1.0 - shape)
    });
    Tails::from_lower(density * shape / fraction).swapped()
}

/// Temme's uniform expansion, near the middle, where the others need √shape terms.
fn large_gamma_tails(shape: f64, x: f64) -> Tails {
    const FIRST: [f64; 7] = [
        -1.0 / 3.0,
        1.0 / 12.0,
        -2.0 / 135.0,
        1.0 / 864.0,
        1.0 / 2835.0,
        -139.0 / 777600.0,
        1.0 / 25515.0,
    ];
    const SECOND: [f64; 4] = [-1.0 / 540.0, -1.0 / 288.0, 1.0 / 378.0, -77.0 / 77760.0];
    let excess = (x - shape) / shape;
    // 2 (excess − ln(1 + excess)) / excess², by its series.
    let ratio = (2..18).rev().fold(0.0, |rest, power| 2.0 / f64::from(power) - excess * rest);
    let root = excess * ratio.sqrt();
    let series = |terms: &[f64]| terms.iter().rev().fold(0.0, |rest, term| term + root * rest);
    let normal = root * shape.sqrt();
    let correction =
        normal_density(normal) / shape.sqrt() * (series(&FIRST) + series(&SECOND) / shape);
    Tails { lower: normal_cdf(normal) - correction, upper: normal_cdf(-normal) + correction }
}

/// The tails of a beta distribution at `p`, where `q = 1 − p`.
pub(crate) fn beta_tails(a: f64, b: f64, p: f64, q: f64) -> Tails {
    let lower = |a: f64, b: f64, p: f64, q: f64| {
        let fraction = continued_fraction(1.0, |index| {
            let half = f64::from(index / 2);
            let odd = index % 2 == 1;
            let numerator = if odd { -(a + half) * (a + b + half) } else { half * (b - half) };
            let index = f64::from(index);
            (numerator * p / ((a + index - 1.0) * (a + index)), 1.0)
        });
        Tails::from_lower(ln_binomial(a, b, p, q).exp() * b / (a + b) / fraction)
    };
    if p * (b + 1.0) < q * (a + 1.0) { lower(a, b, p, q) } else { lower(b, a, q, p).swapped() }
}
