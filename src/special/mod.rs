//! Special functions and distributions, accurate in the tails and for huge counts.

mod continuous;
mod discrete;
mod gamma;
mod incomplete;
mod normal;
#[cfg(test)]
mod tests;

#[cfg(feature = "python")]
pub(crate) use continuous::{chi_square_tail, f_tail, student_tail};
pub(crate) use continuous::{
    compound_gamma_tails, inverse_gaussian_tails, normal_tails, student_quantile,
};
pub(crate) use discrete::Discrete;
pub(crate) use gamma::{GammaTerms, Shape, ln_factorials, stirling_remainder};
pub(crate) use incomplete::{Tails, beta_tails, gamma_tails, saturated_poisson};
pub(crate) use normal::{LN_2_PI, ln_normal_cdf, normal_cdf, normal_density, normal_quantile};
