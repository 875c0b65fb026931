//! Sums of products over the rows of a block, written once for every instruction set.

// Fixed-size arrays indexed by constant ranges are what stays in registers.
#![allow(clippy::needless_range_loop)]

use pulp::{Simd, WithSimd};

use super::lane::{BLOCK, Lane, STRIP};
use super::simd::dispatch;
use super::{fraction, map_rows, vectorized};

/// Independent accumulators, which hide the latency of an addition.
const CHAINS: usize = 4;

pub(crate) fn dot(left: &[f64], right: &[f64]) -> f64 {
    struct Dot<'a>(&'a [f64], &'a [f64]);
    impl WithSimd for Dot<'_> {
        type Output = f64;
        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) -> f64 {
            let whole = self.0.len() - self.0.len() % (CHAINS * S::F64_LANES);
            long_dot(simd, &self.0[..whole], &self.1[..whole])
                + short_dot(&self.0[whole..], &self.1[whole..])
        }
    }
    if left.len() < STRIP { short_dot(left, right) } else { dispatch(Dot(left, right)) }
}

#[inline(always)]
fn short_dot(left: &[f64], right: &[f64]) -> f64 {
    left.iter().zip(right).fold(0.0, |sum, (left, right)| sum + left * right)
}

/// Of a whole number of vectors for each chain.
#[inline(always)]
fn long_dot<S: Simd>(simd: S, left: &[f64], right: &[f64]) -> f64 {
    let left = S::as_simd_f64s(left).0.as_chunks::<CHAINS>().0;
    let right = S::as_simd_f64s(right).0.as_chunks::<CHAINS>().0;
    let mut sums = [simd.splat_f64s(0.0); CHAINS];
    for (left, right) in left.iter().zip(right) {
        for chain in 0..CHAINS {
            sums[chain] = simd.mul_add_e_f64s(left[chain], right[chain], sums[chain]);
        }
    }
    let halves = [simd.add_f64s(sums[0], sums[1]), simd.add_f64s(sums[2], sums[3])];
    simd.reduce_sum_f64s(simd.add_f64s(halves[0], halves[1]))
}

/// Adds `Σ lanes[j] * values` to `totals[places[j]]`, over `length` rows.
pub(crate) fn add_dots(
    length: usize,
    lanes: &[Lane],
    values: &Lane,
    places: &[usize],
    totals: &mut [f64],
) {
    struct Dots<'a>(&'a [Lane], &'a [f64], &'a [usize], &'a mut [f64]);
    impl WithSimd for Dots<'_> {
        type Output = ();
        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) {
            let Self(lanes, values, places, totals) = self;
            for (lane, &place) in lanes.iter().zip(places) {
                totals[place] += long_dot(simd, &lane[..values.len()], values);
            }
        }
    }
    dispatch(Dots(lanes, &values[..length], places, totals));
}

/// Of at most a block's rows.
pub(crate) fn sum(values: &[f64]) -> f64 {
    static ONES: Lane = Lane::splat(1.0);
    dot(values, &ONES[..values.len()])
}

/// `target -= factor * source`
pub(crate) fn subtract_scaled(target: &mut [f64], factor: f64, source: &[f64]) {
    vectorized(
        #[inline(always)]
        move || {
            for (target, source) in target.iter_mut().zip(source) {
                *target -= factor * source;
            }
        },
    );
}

/// The least value, the greatest, and the sum. Only the sum tells of NaNs.
pub(crate) fn range_and_sum(values: &[f64]) -> (f64, f64, f64) {
    struct Summary<'a>(&'a [f64]);
    impl WithSimd for Summary<'_> {
        type Output = (f64, f64, f64);
        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) -> Self::Output {
            let (pairs, rest) = self.0.split_at(self.0.len() - self.0.len() % (2 * S::F64_LANES));
            let mut least = simd.splat_f64s(f64::INFINITY);
            let mut greatest = simd.splat_f64s(f64::NEG_INFINITY);
            let mut sum = simd.splat_f64s(0.0);
            for &[first, second] in S::as_simd_f64s(pairs).0.as_chunks().0 {
                least = simd.min_f64s(least, simd.min_f64s(first, second));
                greatest = simd.max_f64s(greatest, simd.max_f64s(first, second));
                sum = simd.add_f64s(sum, simd.add_f64s(first, second));
            }
            let whole = (
                simd.reduce_min_f64s(least),
                simd.reduce_max_f64s(greatest),
                simd.reduce_sum_f64s(sum),
            );
            rest.iter().fold(whole, |(least, greatest, sum), &value| {
                (least.min(value), greatest.max(value), sum + value)
            })
        }
    }
    dispatch(Summary(values))
}

/// Whether any of the first `length` values, all 0 or more, is no whole number.
pub(crate) fn any_fraction(values: &Lane, length: usize) -> bool {
    let mut fractions = Lane::default();
    map_rows!(length, [&mut fractions], |row, _| [fraction(values[row])]);
    sum(&fractions[..length]) > 0.0
}

/// `total += Σ coefficients[j] * lanes[j]`, over `length` rows.
pub(crate) fn combine(length: usize, lanes: &[Lane], coefficients: &[f64], total: &mut Lane) {
    struct Combine<'a>(usize, &'a [Lane], &'a [f64], &'a mut Lane);
    impl WithSimd for Combine<'_> {
        type Output = ();
        #[inline(always)]
        fn with_simd<S: Simd>(self, simd: S) {
            let Self(length, lanes, coefficients, total) = self;
            let total = S::as_mut_simd_f64s(&mut total[..length]).0.as_chunks_mut::<CHAINS>().0;
            for (strip, total) in total.iter_mut().enumerate() {
                let mut sums = *total;
                for (lane, &coefficient) in lanes.iter().zip(coefficients) {
                    let values = S::as_simd_f64s(&lane[..]).0.as_chunks::<CHAINS>().0[strip];
                    let coefficient = simd.splat_f64s(coefficient);
                    for chain in 0..CHAINS {
                        sums[chain] = simd.mul_add_e_f64s(coefficient, values[chain], sums[chain]);
                    }
                }
                *total = sums;
            }
        }
    }
    dispatch(Combine(length, lanes, coefficients, total));
}

/// Lanes of `left` and of `right` in a tile, whose sums all stay in registers.
const TALLEST: usize = 6;
const WIDEST: usize = 4;

/// Adds `Σ weights * left[i] * right[j]` to `sums[i * right.len() + j]`.
///
/// When `left` and `right` are the same lanes, only the entries with `j <= i` are complete.
pub(crate) fn cross_products(
    length: usize,
    weights: &Lane,
    left: &[Lane],
    right: &[Lane],
    scratch: &mut Vec<Lane>,
    sums: &mut [f64],
) {
    scratch.resize_with(scratch.len().max(TALLEST), Lane::default);
    // Only `left` is weighted. A column of sums lies in memory as a row of them does.
    let (left, right) = if right.len() == 1 { (right, left) } else { (left, right) };
    dispatch(CrossProducts { length, weights, left, right, scratch, sums });
}

struct CrossProducts<'a> {
    length: usize,
    weights: &'a Lane,
    left: &'a [Lane],
    right: &'a [Lane],
    scratch: &'a mut [Lane],
    sums: &'a mut [f64],
}

impl WithSimd for CrossProducts<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(mut self, simd: S) {
        let has_room = S::REGISTER_COUNT >= 32 || S::F64_LANES >= 8;
        let tallest = if has_room { TALLEST } else { TALLEST / 2 };
        let mut top = 0;
        while top < self.left.len() {
            // The short panel goes first, where the triangle is narrow.
            let height = (self.left.len() - top - 1) % tallest + 1;
            match height {
                1 => self.panel::<S, 1>(simd, top),
                2 => self.panel::<S, 2>(simd, top),
                3 => self.panel::<S, 3>(simd, top),
                4 => self.panel::<S, 4>(simd, top),
                5 => self.panel::<S, 5>(simd, top),
                _ => self.panel::<S, TALLEST>(simd, top),
            }
            top += height;
        }
    }
}

impl CrossProducts<'_> {
    /// Weights a few lanes of `left`, which then stay in the first cache while `right` streams by.
    #[inline(always)]
    fn panel<S: Simd, const HEIGHT: usize>(&mut self, simd: S, top: usize) {
        let weights = S::as_simd_f64s(&self.weights[..self.length]).0;
        for (weighted, lane) in self.scratch.iter_mut().zip(&self.left[top..top + HEIGHT]) {
            let weighted = S::as_mut_simd_f64s(&mut weighted[..]).0;
            let values = S::as_simd_f64s(&lane[..]).0;
            for ((weighted, &value), &weight) in weighted.iter_mut().zip(values).zip(weights) {
                *weighted = simd.mul_f64s(value, weight);
            }
        }
        let symmetric = std::ptr::eq(self.left, self.right);
        let end = if symmetric { top + HEIGHT } else { self.right.len() };
        for first in (0..end).step_by(WIDEST) {
            match end - first {
                1 => self.tile::<S, HEIGHT, 1>(simd, top, first),
                2 => self.tile::<S, HEIGHT, 2>(simd, top, first),
                3 => self.tile::<S, HEIGHT, 3>(simd, top, first),
                _ => self.tile::<S, HEIGHT, WIDEST>(simd, top, first),
            }
        }
    }

    #[inline(always)]
    fn tile<S: Simd, const HEIGHT: usize, const WIDTH: usize>(
        &mut self,
        simd: S,
        top: usize,
        first: usize,
    ) {
        let left = &self.scratch[..HEIGHT];
        let right = &self.right[first..][..WIDTH];
        // A small tile has too few sums to hide the latency, so it keeps several of each.
        let chains = const {
            if HEIGHT * WIDTH <= 2 {
                CHAINS
            } else if HEIGHT * WIDTH <= 6 {
                2
            } else {
                1
            }
        };
        let mut sums = [[[simd.splat_f64s(0.0); WIDTH]; HEIGHT]; CHAINS];
        for turn in 0..self.length.min(BLOCK) / (chains * S::F64_LANES) {
            for chain in 0..chains {
                let (index, sums) = (turn * chains + chain, &mut sums[chain]);
                for j in 0..WIDTH {
                    let value = S::as_simd_f64s(&right[j][..]).0[index];
                    for i in 0..HEIGHT {
                        let weighted = S::as_simd_f64s(&left[i][..]).0[index];
                        sums[i][j] = simd.mul_add_e_f64s(weighted, value, sums[i][j]);
                    }
                }
            }
        }
        for i in 0..HEIGHT {
            let totals = &mut self.sums[(top + i) * self.right.len() + first..][..WIDTH];
            for j in 0..WIDTH {
                let mut sum = sums[0][i][j];
                for chain in 1..chains {
                    sum = simd.add_f64s(sum, sums[chain][i][j]);
                }
                totals[j] += simd.reduce_sum_f64s(sum);
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::on_every_instruction_set;

    fn lanes(count: usize, seed: usize) -> Vec<Lane> {
        let lane = |index: usize| {
            let mut lane = Lane::default();
            (0..BLOCK)
                .for_each(|row| lane[row] = ((seed + 7 * index + 1) as f64 * row as f64).cos());
            lane
        };
        (0..count).map(lane).collect()
    }

    #[test]
    fn cross_products_equal_plain_loops() {
        on_every_instruction_set(|| {
            for (count, length) in (1..15).zip([32, 96, BLOCK].into_iter().cycle()) {
                let (weights, left, other) = (lanes(1, 99), lanes(count, 0), lanes(15 - count, 3));
                for (right, symmetric) in [(&left, true), (&other, false)] {
                    let mut sums = vec![1.0; count * right.len()];
                    cross_products(length, &weights[0], &left, right, &mut Vec::new(), &mut sums);
                    for (index, sum) in sums.iter().enumerate() {
                        let (i, j) = (index / right.len(), index % right.len());
                        let term = |row: usize| weights[0][row] * left[i][row] * right[j][row];
                        let expected = 1.0 + (0..length).map(term).sum::<f64>();
                        assert!((symmetric && j > i) || (sum - expected).abs() < 1e-12);
                    }
                }
            }
        });
    }

    #[test]
    fn reductions_and_combinations_equal_plain_loops() {
        on_every_instruction_set(|| {
            let values = lanes(3, 5);
            for length in [1, 31, 77, BLOCK] {
                let (x, y) = (&values[0][..length], &values[1][..length]);
                let expected: f64 = x.iter().zip(y).map(|(x, y)| x * y).sum();
                assert!((dot(x, y) - expected).abs() < 1e-12);
                let (least, greatest, sum) = range_and_sum(x);
                assert_eq!(least, x.iter().copied().fold(f64::INFINITY, f64::min));
                assert_eq!(greatest, x.iter().copied().fold(f64::NEG_INFINITY, f64::max));
                assert!((sum - x.iter().sum::<f64>()).abs() < 1e-12);
            }
            let mut total = Lane::splat(1.0);
            combine(64, &values, &[2.0, -1.0, 0.5], &mut total);
            for row in 0..64 {
                let expected = 1.0 + 2.0 * values[0][row] - values[1][row] + 0.5 * values[2][row];
                assert!((total[row] - expected).abs() < 1e-14);
            }
        });
    }
}
