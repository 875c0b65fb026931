//! Dense factorisations that keep the order of columns, as R's rank rule needs.
//!
//! This is the only module that names a linear-algebra crate.

mod backend;
mod cholesky;
mod triangle;

pub(crate) use backend::{product, symmetric_eigen};
pub(crate) use cholesky::Cholesky;
pub(crate) use triangle::Triangle;

/// Always in standard (row-major) layout.
pub(crate) type Matrix = ndarray::Array2<f64>;

pub(crate) fn row(matrix: &Matrix, index: usize) -> &[f64] {
    let width = matrix.ncols();
    &matrix.as_slice().expect("matrices are row-major")[index * width..][..width]
}

pub(crate) fn entries_mut(matrix: &mut Matrix) -> &mut [f64] {
    matrix.as_slice_mut().expect("matrices are row-major")
}

/// The rows and columns at `indices`.
pub(crate) fn select(matrix: &Matrix, indices: &[usize]) -> Matrix {
    let mut entries = Vec::with_capacity(indices.len() * indices.len());
    for &index in indices {
        let row = row(matrix, index);
        entries.extend(indices.iter().map(|&column| row[column]));
    }
    Matrix::from_shape_vec((indices.len(), indices.len()), entries).expect("it is square")
}

/// The reverse of [`select`], with zeros elsewhere.
pub(crate) fn scatter(matrix: &Matrix, indices: &[usize], size: usize) -> Matrix {
    let mut whole = Matrix::zeros((size, size));
    for (position, &index) in indices.iter().enumerate() {
        let target = &mut entries_mut(&mut whole)[index * size..][..size];
        for (&column, &value) in indices.iter().zip(row(matrix, position)) {
            target[column] = value;
        }
    }
    whole
}

/// Replaces each pair of entries across the diagonal by `join(lower, upper)`.
pub(crate) fn symmetrize(matrix: &mut Matrix, join: impl Fn(f64, f64) -> f64) {
    // Tiles keep the walk down a column in cache.
    const TILE: usize = 16;
    let size = matrix.nrows();
    let entries = entries_mut(matrix);
    for top in (0..size).step_by(TILE) {
        for left in (0..=top).step_by(TILE) {
            for i in top..size.min(top + TILE) {
                for j in left..i.min(left + TILE) {
                    let value = join(entries[i * size + j], entries[j * size + i]);
                    entries[i * size + j] = value;
                    entries[j * size + i] = value;
                }
            }
        }
    }
}

/// `outer * inner * outerᵀ`, for a symmetric `inner`.
pub(crate) fn sandwich(outer: ndarray::ArrayView2<'_, f64>, inner: &Matrix) -> Matrix {
    let mut result = product(product(outer, inner.view()).view(), outer.t());
    symmetrize(&mut result, |lower, _| lower);
    result
}

pub(crate) fn times_vector(matrix: &Matrix, vector: &[f64]) -> Vec<f64> {
    (0..matrix.nrows()).map(|index| crate::kernel::dot(row(matrix, index), vector)).collect()
}

pub(crate) fn transpose_times_vector(matrix: &Matrix, vector: &[f64]) -> Vec<f64> {
    let mut result = vec![0.0; matrix.ncols()];
    for (index, &factor) in vector.iter().enumerate() {
        crate::kernel::subtract_scaled(&mut result, -factor, row(matrix, index));
    }
    result
}
