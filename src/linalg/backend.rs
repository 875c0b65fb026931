//! The calls into faer, and into LAPACK under the `lapack` feature.
//!
//! faer always runs on the calling thread, so that results don't depend on the number of threads.

use faer::linalg::matmul::triangular::{self, BlockStructure};
use faer::{Accum, MatMut, MatRef, Par};
use ndarray::{ArrayView2, s};

use super::{Matrix, entries_mut};

fn view(matrix: ArrayView2<'_, f64>) -> MatRef<'_, f64> {
    let (rows, columns) = matrix.dim();
    let entries = matrix.to_slice_memory_order().expect("matrices are contiguous");
    if matrix.is_standard_layout() {
        MatRef::from_row_major_slice(entries, rows, columns)
    } else {
        MatRef::from_column_major_slice(entries, rows, columns)
    }
}

fn view_mut(matrix: &mut Matrix) -> MatMut<'_, f64> {
    let (rows, columns) = matrix.dim();
    MatMut::from_row_major_slice_mut(entries_mut(matrix), rows, columns)
}

pub(crate) fn product(left: ArrayView2<'_, f64>, right: ArrayView2<'_, f64>) -> Matrix {
    let mut result = Matrix::zeros((left.nrows(), right.ncols()));
    let target = view_mut(&mut result);
    faer::linalg::matmul::matmul(target, Accum::Replace, view(left), view(right), 1.0, Par::Seq);
    result
}

/// One step of a blocked Cholesky factorisation, whose diagonal block `start..end` is done:
/// finishes the columns below that block, and takes their part out of the rest.
pub(super) fn eliminate_panel(lower: &mut Matrix, start: usize, end: usize, skipped: &[usize]) {
    let size = lower.nrows();
    let diagonal = lower.slice(s![start..end, start..end]).to_owned();
    let below = view_mut(lower).submatrix_mut(end, start, size - end, size - start);
    let (mut panel, rest) = below.split_at_col_mut(end - start);
    faer::linalg::triangular_solve::solve_lower_triangular_in_place(
        view(diagonal.view()),
        panel.as_mut().transpose_mut(),
        Par::Seq,
    );
    for column in skipped {
        panel.as_mut().col_mut(column - start).fill(0.0);
    }
    let (full, triangle) = (BlockStructure::Rectangular, BlockStructure::TriangularLower);
    let (left, right) = (panel.as_ref(), panel.as_ref().transpose());
    triangular::matmul(rest, triangle, Accum::Add, left, full, right, full, -1.0, Par::Seq);
}

/// Rows `start..end` of the inverse of a lower triangle, given the rows above them.
pub(super) fn invert_panel(lower: &Matrix, inverse: &mut Matrix, start: usize, end: usize) {
    let (lower, height) = (view(lower.view()), end - start);
    let (above, rows) = view_mut(inverse).submatrix_mut(0, 0, end, end).split_at_row_mut(start);
    let mut rows = rows;
    let (full, triangle) = (BlockStructure::Rectangular, BlockStructure::TriangularLower);
    let (left, right) =
        (lower.submatrix(start, 0, height, start), above.as_ref().subcols(0, start));
    let target = rows.as_mut().subcols_mut(0, start);
    triangular::matmul(target, full, Accum::Replace, left, full, right, triangle, -1.0, Par::Seq);
    (0..height).for_each(|index| rows[(index, start + index)] = 1.0);
    let diagonal = lower.submatrix(start, start, height, height);
    faer::linalg::triangular_solve::solve_lower_triangular_in_place(diagonal, rows, Par::Seq);
}

/// Adds the products of rows `start..end` of a lower triangle to the lower half of `gram`.
pub(super) fn add_panel_gram(lower: &Matrix, gram: &mut Matrix, start: usize, end: usize) {
    let rows = view(lower.view()).submatrix(start, 0, end - start, end);
    let target = view_mut(gram).submatrix_mut(0, 0, end, end);
    let (full, triangle) = (BlockStructure::Rectangular, BlockStructure::TriangularLower);
    triangular::matmul(
        target,
        triangle,
        Accum::Add,
        rows.transpose(),
        full,
        rows,
        full,
        1.0,
        Par::Seq,
    );
}

/// The eigenvalues, and the eigenvectors as rows.
#[cfg(not(feature = "lapack"))]
pub(crate) fn symmetric_eigen(matrix: &Matrix) -> Option<(Vec<f64>, Matrix)> {
    use faer::diag::Diag;
    use faer::dyn_stack::{MemBuffer, MemStack};
    use faer::linalg::evd::{ComputeEigenvectors, self_adjoint_evd, self_adjoint_evd_scratch};

    let size = matrix.nrows();
    let (mut values, mut vectors) = (Diag::zeros(size), Matrix::zeros((size, size)));
    let (wanted, tuning) = (ComputeEigenvectors::Yes, Default::default());
    let mut memory =
        MemBuffer::new(self_adjoint_evd_scratch::<f64>(size, wanted, Par::Seq, tuning));
    let columns = Some(view_mut(&mut vectors).transpose_mut());
    let stack = MemStack::new(&mut memory);
    self_adjoint_evd(view(matrix.t()), values.as_mut(), columns, Par::Seq, stack, tuning).ok()?;
    Some((values.column_vector().iter().copied().collect(), vectors))
}

/// The eigenvalues, and the eigenvectors as rows.
#[cfg(feature = "lapack")]
pub(crate) fn symmetric_eigen(matrix: &Matrix) -> Option<(Vec<f64>, Matrix)> {
    use ndarray_linalg::{Eigh, UPLO};
    let (values, vectors) = matrix.eigh(UPLO::Lower).ok()?;
    Some((values.to_vec(), vectors.t().as_standard_layout().into_owned()))
}

/// The lower Cholesky factor, if the matrix is positive definite.
#[cfg(feature = "lapack")]
pub(super) fn lapack_cholesky(matrix: &Matrix) -> Option<Matrix> {
    use ndarray_linalg::{Cholesky, UPLO};
    Some(matrix.cholesky(UPLO::Lower).ok()?.as_standard_layout().into_owned())
}

/// The inverse of `lower * lowerᵀ`.
#[cfg(feature = "lapack")]
pub(super) fn lapack_inverse(lower: &Matrix) -> Option<Matrix> {
    use ndarray_linalg::{CholeskyFactorized, InverseCInto, UPLO};
    let factorized = CholeskyFactorized { factor: lower.clone(), uplo: UPLO::Lower };
    Some(factorized.invc_into().ok()?.as_standard_layout().into_owned())
}
