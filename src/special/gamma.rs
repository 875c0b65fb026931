//! The gamma function and its derivatives, through the remainder of Stirling's formula.
//!
//! Differences of log-gammas cancel badly when an argument is large. Differences of remainders
//! don't, and the rest of Stirling's formula can be subtracted on paper.

use std::sync::OnceLock;

use super::LN_2_PI;
use crate::kernel::table_place;

/// From here on the asymptotic series are exact to rounding.
const ASYMPTOTIC: f64 = 15.0;

/// `ln Γ(x) − ((x − ½) ln x − x + ½ ln 2π)`
pub(crate) fn stirling_remainder(x: f64) -> f64 {
    if x < ASYMPTOTIC {
        return libm::lgamma(x) - ((x - 0.5) * x.ln() - x + 0.5 * LN_2_PI);
    }
    remainders(x)[0]
}

/// The remainder and its first two derivatives, for large `x`.
fn remainders(x: f64) -> [f64; 3] {
    // B₂ₖ / (2k (2k − 1)), the coefficient of x^(1 − 2k).
    const SERIES: [f64; 6] =
        [1.0 / 12.0, -1.0 / 360.0, 1.0 / 1260.0, -1.0 / 1680.0, 1.0 / 1188.0, -691.0 / 360360.0];
    let inverse = x.recip();
    let square = inverse * inverse;
    let mut sums = [0.0; 3];
    for (index, coefficient) in SERIES.iter().enumerate().rev() {
        let power = (2 * index + 1) as f64;
        sums[0] = sums[0] * square + coefficient;
        sums[1] = sums[1] * square - coefficient * power;
        sums[2] = sums[2] * square + coefficient * power * (power + 1.0);
    }
    [sums[0] * inverse, sums[1] * square, sums[2] * square * inverse]
}

/// Gives `ln y!`, for whole `y`.
pub(crate) fn ln_factorials() -> impl Fn(f64) -> f64 {
    static TABLE: OnceLock<Vec<f64>> = OnceLock::new();
    let untabulated = |y: f64| libm::lgamma(y + 1.0);
    let table = TABLE
        .get_or_init(|| (0..=Shape::MOST_TABULATED).map(|y| untabulated(y as f64)).collect())
        .as_slice();
    move |y| table.get(table_place(y)).copied().unwrap_or_else(|| untabulated(y))
}

/// `ln Γ(y + θ) − ln Γ(θ) − ln y!`, with its first two derivatives in `ln θ`.
pub(crate) type GammaTerms = [f64; 3];

/// A negative binomial's theta, ready to give the gamma-function terms of any count.
#[derive(Clone, Debug)]
pub(crate) struct Shape {
    pub(crate) theta: f64,
    table: Vec<GammaTerms>,
    /// Stirling's, of theta, which only counts beyond the table need.
    remainder: OnceLock<f64>,
}

impl Shape {
    pub(crate) const MOST_TABULATED: usize = 2048;
    /// A table this long costs as much as a few counts without one.
    pub(crate) const FEW_TABULATED: usize = 64;

    /// Counts up to `length` take their terms from a table.
    pub(crate) fn new(theta: f64, length: usize) -> Self {
        let mut terms = [0.0; 3];
        let mut table = Vec::with_capacity(length + 1);
        table.push(terms);
        for count in (0..length).map(|count| count as f64) {
            let share = theta / (theta + count);
            terms[0] += ((theta + count) / (count + 1.0)).ln();
            terms[1] += share;
            terms[2] += share * count / (theta + count);
            table.push(terms);
        }
        Self { theta, table, remainder: OnceLock::new() }
    }

    /// For whole `y`.
    #[inline]
    pub(crate) fn terms(&self, y: f64) -> GammaTerms {
        self.tabulated(y).unwrap_or_else(|| self.untabulated(y))
    }

    #[inline(always)]
    pub(crate) fn tabulated(&self, y: f64) -> Option<GammaTerms> {
        self.table.get(table_place(y)).copied()
    }

    #[cold]
    fn untabulated(&self, y: f64) -> GammaTerms {
        let theta = self.theta;
        let remainder = self.remainder.get_or_init(|| stirling_remainder(theta));
        let value = y * (theta / y).ln_1p() + (theta - 0.5) * (y / theta).ln_1p()
            - 0.5 * (LN_2_PI + y.ln())
            + (stirling_remainder(y + theta) - stirling_remainder(y) - remainder);

        // Digamma and trigamma differences: step both arguments up to where the series hold.
        let (mut first, mut second, mut low) = (0.0, 0.0, theta);
        while low < ASYMPTOTIC {
            let difference = y / (low * (low + y));
            first += difference;
            second -= difference * (2.0 * low + y) / (low * (low + y));
            low += 1.0;
        }
        let (below, above) = (remainders(low), remainders(low + y));
        let difference = y / (low * (low + y));
        first += (y / low).ln_1p() + 0.5 * difference + (above[1] - below[1]);
        second +=
            (above[2] - below[2]) - difference * (1.0 + 0.5 * (2.0 * low + y) / (low * (low + y)));
        [value, theta * first, theta * (first + theta * second)]
    }
}
