//! `exp` and `log` without branches or tables, so that loops over them become vector code.
//!
//! Multiply-adds are always fused, so every instruction set gives the same bits. The logarithms'
//! polynomials are Chebyshev fits (mpmath's `chebyfit`), good to 5e-18, to the series in `z = s²`
//! of `(2 atanh(s) − 2s) / s³`, where `ln(1 + f) = 2 atanh(s)` for `s = f / (2 + f)`.

use std::f64::consts::{FRAC_1_SQRT_2, LOG2_E};

/// The leading 32 bits of ln 2, whose product with an exponent is exact, and the rest.
const LN_2_HIGH: f64 = 0.693_147_180_369_123_8;
const LN_2_LOW: f64 = 1.908_214_929_270_587_7e-10;
const TWO_TO_52: f64 = 4_503_599_627_370_496.0;
const EXPONENT_BIAS: u64 = 1023;
const SMALLEST_ARGUMENT: f64 = -708.0;
const LARGEST_ARGUMENT: f64 = 709.4;

/// Pairing the terms shortens the chain of dependent operations.
#[inline(always)]
fn cubic(x: f64, square: f64, [constant, first, second, third]: [f64; 4]) -> f64 {
    square.mul_add(x.mul_add(third, second), x.mul_add(first, constant))
}

/// Writes eˣ as `power * (1 + excess)`, with a power of two.
#[inline(always)]
fn split_exponential(x: f64) -> (f64, f64) {
    // Adding this rounds to an integer, and leaves that integer in the low bits.
    const ROUNDER: f64 = 1.5 * TWO_TO_52;
    let shifted = x.mul_add(LOG2_E, ROUNDER);
    let exponent = shifted - ROUNDER;
    let r = exponent.mul_add(-LN_2_LOW, exponent.mul_add(-LN_2_HIGH, x));

    // Taylor's series to r¹³ is exact to rounding for |r| ≤ ln(2)/2.
    let r2 = r * r;
    let r4 = r2 * r2;
    let low = cubic(r, r2, [1.0 / 2.0, 1.0 / 6.0, 1.0 / 24.0, 1.0 / 120.0]);
    let middle = cubic(r, r2, [1.0 / 720.0, 1.0 / 5040.0, 1.0 / 40320.0, 1.0 / 362880.0]);
    let high =
        cubic(r, r2, [1.0 / 3628800.0, 1.0 / 39916800.0, 1.0 / 479001600.0, 1.0 / 6227020800.0]);
    let excess = r2.mul_add(r4.mul_add(r4.mul_add(high, middle), low), r);
    (f64::from_bits(shifted.to_bits().wrapping_add(EXPONENT_BIAS) << 52), excess)
}

#[inline(always)]
fn saturate(x: f64, value: f64, at_minus_infinity: f64) -> f64 {
    let value = if x < SMALLEST_ARGUMENT { at_minus_infinity } else { value };
    if x > LARGEST_ARGUMENT { f64::INFINITY } else { value }
}

/// eˣ, flushed to zero below e⁻⁷⁰⁸.
#[inline(always)]
pub(crate) fn exp(x: f64) -> f64 {
    let (power, excess) = split_exponential(x);
    saturate(x, power.mul_add(excess, power), 0.0)
}

/// eˣ − 1. Beside `exp(x)` it costs three more operations.
#[inline(always)]
pub(crate) fn exp_m1(x: f64) -> f64 {
    let (power, excess) = split_exponential(x);
    saturate(x, power.mul_add(excess, power - 1.0), -1.0)
}

/// Writes a normal number as `2^(biased - 1023) * mantissa`, with a mantissa in [√½, √2).
#[inline(always)]
fn split_logarithm(x: f64) -> (u64, f64) {
    const LOWEST: u64 = FRAC_1_SQRT_2.to_bits();
    let bits = x.to_bits().wrapping_add(1f64.to_bits() - LOWEST);
    (bits >> 52, f64::from_bits((bits & ((1 << 52) - 1)) + LOWEST))
}

/// An exponent as a float. AVX2 has no instruction to convert 64-bit integers.
#[inline(always)]
fn unbiased(biased: u64) -> f64 {
    f64::from_bits(TWO_TO_52.to_bits() | biased) - (TWO_TO_52 + EXPONENT_BIAS as f64)
}

/// The logarithm of `x = 2^exponent * (1 + f)`, for `1 + f` from √½ to √2.
#[inline(always)]
fn logarithm(x: f64, exponent: f64, f: f64) -> f64 {
    const LOW: [f64; 4] =
        [0.666666666666667, 0.39999999999899505, 0.28571428625975487, 0.2222221113479508];
    const HIGH: [f64; 3] = [0.18182889125261723, 0.15331721600556042, 0.14616449685043406];
    let s = f / (2.0 + f);
    let z = s * s;
    let z2 = z * z;
    let high = z2.mul_add(HIGH[2], z.mul_add(HIGH[1], HIGH[0]));
    let series = (z2 * z2).mul_add(high, cubic(z, z2, LOW));
    let value = exponent
        .mul_add(LN_2_HIGH, s.mul_add(z.mul_add(series, -f), exponent.mul_add(LN_2_LOW, f)));

    let value = if x < f64::INFINITY { value } else { x };
    let outside = if x == 0.0 { f64::NEG_INFINITY } else { f64::NAN };
    if x > 0.0 { value } else { outside }
}

#[inline(always)]
pub(crate) fn ln(x: f64) -> f64 {
    let subnormal = x < f64::MIN_POSITIVE;
    let (biased, mantissa) = split_logarithm(if subnormal { x * TWO_TO_52 } else { x });
    logarithm(x, unbiased(biased) - if subnormal { 52.0 } else { 0.0 }, mantissa - 1.0)
}

/// ln(1 + x), accurate for tiny x.
#[inline(always)]
pub(crate) fn ln_1p(x: f64) -> f64 {
    let sum = 1.0 + x;
    let (biased, mantissa) = split_logarithm(sum);
    let inverse_power = f64::from_bits((2 * EXPONENT_BIAS).wrapping_sub(biased) << 52);
    let lost = if sum < TWO_TO_52 { (x - (sum - 1.0)) * inverse_power } else { 0.0 };
    logarithm(sum, unbiased(biased), (mantissa - 1.0) + lost)
}

/// ln(1 + x) for x from 0 to 1, where no exponent needs splitting off.
#[inline(always)]
pub(crate) fn ln_1p_unit(x: f64) -> f64 {
    const LOW: [f64; 4] =
        [0.6666666666666666, 0.40000000000014585, 0.2857142856710876, 0.22222222717427864];
    const MIDDLE: [f64; 4] =
        [0.18181789436132859, 0.15385570064958623, 0.13314144209654935, 0.12001072809590713];
    const HIGH: [f64; 2] = [0.08800738486144674, 0.1616404561194353];
    let s = x / (2.0 + x);
    let z = s * s;
    let z2 = z * z;
    let z4 = z2 * z2;
    let upper = z4.mul_add(z.mul_add(HIGH[1], HIGH[0]), cubic(z, z2, MIDDLE));
    // 2s is x − sx, whose leading term has no rounding error.
    s.mul_add(z.mul_add(z4.mul_add(upper, cubic(z, z2, LOW)), -x), x)
}

/// The distance to the nearest whole number, for a value of 0 or more.
#[inline(always)]
pub(crate) fn fraction(value: f64) -> f64 {
    if value < TWO_TO_52 { (value - ((value + TWO_TO_52) - TWO_TO_52)).abs() } else { 0.0 }
}

/// A whole number as an index. Anything negative, huge or NaN gives one past the end of any table.
#[inline(always)]
pub(crate) fn table_place(count: f64) -> usize {
    let place = (count + TWO_TO_52).to_bits().wrapping_sub(TWO_TO_52.to_bits());
    place.try_into().unwrap_or(usize::MAX)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::kernel::{BLOCK, Lane, map_rows, on_every_instruction_set};

    fn check(ours: impl Fn(f64) -> f64, truth: fn(f64) -> f64, argument: impl Fn(f64) -> f64) {
        on_every_instruction_set(|| {
            for block in 0..40 {
                let x = |row| argument((block * BLOCK + row) as f64 / (20 * BLOCK) as f64 - 1.0);
                let mut lane = Lane::default();
                (0..BLOCK).for_each(|row| lane[row] = x(row));
                map_rows!(BLOCK, [&mut lane], |_, [x]| [ours(x)]);
                for row in 0..BLOCK {
                    let expected = truth(x(row));
                    let error = (lane[row] - expected).abs();
                    assert!(error <= 3.0 * f64::EPSILON * expected.abs(), "at {}", x(row));
                }
            }
        });
    }

    #[test]
    fn agree_with_the_standard_library() {
        check(exp, f64::exp, |unit| 708.0 * unit);
        check(exp, f64::exp, |unit| 2.0 * unit);
        check(exp_m1, f64::exp_m1, |unit| 50.0 * unit.powi(9));
        check(ln, f64::ln, |unit| (726.0 * unit - 17.0).exp());
        check(ln, f64::ln, |unit| 1.0 + 0.9 * unit.powi(5));
        check(ln_1p, f64::ln_1p, |unit| (700.0 * unit).exp());
        check(ln_1p_unit, f64::ln_1p, |unit| unit.powi(4));
        check(ln_1p, f64::ln_1p, |unit| 0.999 * unit.powi(7));
    }

    #[test]
    fn special_values() {
        assert_eq!([exp(f64::NEG_INFINITY), exp(-800.0), exp(800.0)], [0.0, 0.0, f64::INFINITY]);
        assert_eq!([exp_m1(f64::NEG_INFINITY), exp_m1(0.0)], [-1.0, 0.0]);
        assert_eq!([ln(0.0), ln_1p(-1.0)], [f64::NEG_INFINITY; 2]);
        assert_eq!([ln(f64::INFINITY), ln_1p(f64::INFINITY)], [f64::INFINITY; 2]);
        for value in [exp(f64::NAN), exp_m1(f64::NAN), ln(f64::NAN), ln(-1.0), ln_1p(-2.0)] {
            assert!(value.is_nan());
        }
    }
}
