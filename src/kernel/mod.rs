//! Vector arithmetic on blocks of rows, and the threads that share the blocks out.

mod elementary;
mod lane;
mod pool;
mod prefetch;
mod products;
mod simd;

pub(crate) use elementary::{exp, exp_m1, fraction, ln, ln_1p, ln_1p_unit, table_place};
pub(crate) use lane::{BLOCK, Lane, map_inlined, map_rows, padded};
pub(crate) use pool::Context;
pub(crate) use prefetch::prefetch;
pub(crate) use products::{
    add_dots, any_fraction, combine, cross_products, dot, range_and_sum, subtract_scaled, sum,
};
#[cfg(test)]
pub(crate) use simd::on_every_instruction_set;
pub(crate) use simd::vectorized;
