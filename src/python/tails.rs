//! Tail probabilities for the package's tests, which spare it SciPy.

use numpy::{IntoPyArray, PyArrayDyn, PyReadonlyArrayDyn};
use pyo3::prelude::*;

use crate::special;

type Given<'py> = PyReadonlyArrayDyn<'py, f64>;
type Found<'py> = Bound<'py, PyArrayDyn<f64>>;

fn each<'py>(values: &Given<'py>, function: impl Fn(f64) -> f64) -> Found<'py> {
    values.as_array().mapv(function).into_pyarray(values.py())
}

#[pyfunction]
pub(super) fn student_tail(x: Given<'_>, df: f64) -> Found<'_> {
    each(&x, |x| special::student_tail(x, df))
}

#[pyfunction]
pub(super) fn student_quantile(probability: Given<'_>, df: f64) -> Found<'_> {
    each(&probability, |probability| special::student_quantile(probability, df))
}

#[pyfunction]
pub(super) fn chi_square_tail(x: Given<'_>, df: f64) -> Found<'_> {
    each(&x, |x| special::chi_square_tail(x, df))
}

#[pyfunction]
pub(super) fn f_tail(x: Given<'_>, numerator_df: f64, denominator_df: f64) -> Found<'_> {
    each(&x, |x| special::f_tail(x, numerator_df, denominator_df))
}
