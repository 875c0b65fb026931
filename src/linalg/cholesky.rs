//! A Cholesky factorisation that sets aside columns which earlier ones explain.

use super::{Matrix, backend, entries_mut, row, symmetrize};
use crate::error::Result;
use crate::kernel::{Context, dot, subtract_scaled};

/// Columns factored by plain loops. Larger matrices go a panel at a time, with a poll between.
const PANEL: usize = 64;

/// The factor `L` of `A = L Lᵀ`.
///
/// A skipped column has the square root of its floor on the diagonal and zeros below, so the other
/// columns are factored as if it weren't there.
#[derive(Clone, Debug)]
pub(crate) struct Cholesky {
    /// Only the lower triangle has a meaning.
    lower: Matrix,
    /// What remained of each diagonal entry. It is negative where the matrix is indefinite.
    pub(crate) pivots: Vec<f64>,
    pub(crate) skipped: Vec<usize>,
}

impl Cholesky {
    /// Skips each column whose pivot doesn't exceed its floor. Floors must be positive.
    pub(crate) fn new(matrix: Matrix, floors: &[f64], context: &Context<'_>) -> Result<Self> {
        let size = matrix.nrows();
        #[cfg(feature = "lapack")]
        if let Some(lower) = (size > PANEL).then(|| backend::lapack_cholesky(&matrix)).flatten() {
            let pivots: Vec<f64> = lower.diag().iter().map(|root| root * root).collect();
            if pivots.iter().zip(floors).all(|(pivot, floor)| pivot > floor) {
                return Ok(Self { lower, pivots, skipped: Vec::new() });
            }
        }
        let mut factor =
            Self { lower: matrix, pivots: Vec::with_capacity(size), skipped: Vec::new() };
        for (start, end) in panels(size) {
            let already_skipped = factor.skipped.len();
            factor.factor_diagonal_block(start, end, floors);
            if end < size {
                let skipped = &factor.skipped[already_skipped..];
                backend::eliminate_panel(&mut factor.lower, start, end, skipped);
                context.poll()?;
            }
        }
        Ok(factor)
    }

    fn factor_diagonal_block(&mut self, start: usize, end: usize, floors: &[f64]) {
        let size = self.lower.nrows();
        let entries = entries_mut(&mut self.lower);
        for column in start..end {
            let (above, below) = entries[..end * size].split_at_mut((column + 1) * size);
            let (known, rest) = above[column * size..].split_at_mut(column);
            let known = &known[start..];
            let pivot = rest[0] - dot(known, known);
            let kept = pivot > floors[column];
            rest[0] = if kept { pivot } else { floors[column] }.sqrt();
            let inverse = rest[0].recip();
            for other in below.chunks_exact_mut(size) {
                let remainder = other[column] - dot(&other[start..column], known);
                other[column] = if kept { remainder * inverse } else { 0.0 };
            }
            self.pivots.push(pivot);
            if !kept {
                self.skipped.push(column);
            }
        }
    }

    pub(crate) fn root(&self, index: usize) -> f64 {
        self.lower[[index, index]]
    }

    pub(crate) fn ln_determinant(&self) -> f64 {
        2.0 * self.lower.diag().iter().map(|root| root.ln()).sum::<f64>()
    }

    /// Solves `L x = vector` in place.
    pub(crate) fn forward(&self, vector: &mut [f64]) {
        for index in 0..vector.len() {
            let row = row(&self.lower, index);
            vector[index] = (vector[index] - dot(&row[..index], &vector[..index])) / row[index];
        }
    }

    /// Solves `Lᵀ x = vector` in place.
    pub(crate) fn backward(&self, vector: &mut [f64]) {
        for index in (0..vector.len()).rev() {
            let row = row(&self.lower, index);
            let solved = vector[index] / row[index];
            vector[index] = solved;
            if solved != 0.0 {
                subtract_scaled(&mut vector[..index], solved, &row[..index]);
            }
        }
    }

    /// The combination of a skipped column, with weight 1, and earlier ones that vanishes.
    pub(crate) fn null_vector(&self, column: usize) -> Vec<f64> {
        let mut vector = vec![0.0; self.lower.nrows()];
        vector[column] = self.root(column);
        self.backward(&mut vector);
        vector
    }

    pub(crate) fn inverse(&self, context: &Context<'_>) -> Result<Matrix> {
        let size = self.lower.nrows();
        #[cfg(feature = "lapack")]
        if let Some(inverse) =
            (size > PANEL).then(|| backend::lapack_inverse(&self.lower)).flatten()
        {
            return Ok(inverse);
        }
        let (mut root, mut inverse) = (Matrix::zeros((size, size)), Matrix::zeros((size, size)));
        for (start, end) in panels(size) {
            backend::invert_panel(&self.lower, &mut root, start, end);
            backend::add_panel_gram(&root, &mut inverse, start, end);
            context.poll()?;
        }
        symmetrize(&mut inverse, |lower, _| lower);
        Ok(inverse)
    }
}

fn panels(size: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..size).step_by(PANEL).map(move |start| (start, size.min(start + PANEL)))
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{product, times_vector};

    fn columns(size: usize) -> Matrix {
        Matrix::from_shape_fn((3 * size, size), |(i, j)| {
            (((i + 1) * (j + 2)) as f64).powf(1.5).sin()
        })
    }

    fn factor(columns: &Matrix) -> (Matrix, Cholesky) {
        let gram = product(columns.t(), columns.view());
        let floors = vec![1e-8; gram.nrows()];
        (gram.clone(), Cholesky::new(gram, &floors, &Context::new(None, None)).unwrap())
    }

    #[test]
    fn inverts_within_and_across_panels() {
        for size in [1, 7, 150] {
            let (gram, cholesky) = factor(&columns(size));
            let inverse = cholesky.inverse(&Context::new(None, None)).unwrap();
            let error = product(gram.view(), inverse.view()) - Matrix::eye(size);
            assert!(error.iter().all(|error| error.abs() < 1e-11));
        }
    }

    #[test]
    fn skips_the_later_of_dependent_columns() {
        let mut columns = columns(150);
        for (target, first, second) in [(5, 1, 2), (100, 3, 70)] {
            let sum = &columns.column(first) + &columns.column(second);
            columns.column_mut(target).assign(&sum);
        }
        let (_, cholesky) = factor(&columns);
        assert_eq!(cholesky.skipped, [5, 100]);
        let combination = times_vector(&columns, &cholesky.null_vector(100));
        assert!(combination.iter().all(|value| value.abs() < 1e-11));
    }
}
