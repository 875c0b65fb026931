//! The triangle of a QR factorisation, built a block of rows at a time.

use super::{Matrix, entries_mut, row};
use crate::kernel::{dot, subtract_scaled};

/// An upper triangle `R` with `RᵀR = XᵀX`, for all the rows `X` absorbed so far.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Triangle(Matrix);

impl Triangle {
    pub(crate) fn new(size: usize) -> Self {
        Self(Matrix::zeros((size, size)))
    }

    /// Takes in more rows, given as columns, by Householder reflections. Spoils the columns.
    ///
    /// Each reflection touches one row of the triangle, so a block costs its rows times p², where
    /// a general QR of the stacked matrix would cost p³.
    pub(crate) fn absorb(&mut self, columns: &mut [&mut [f64]]) {
        let size = self.0.nrows();
        for (index, row) in entries_mut(&mut self.0).chunks_exact_mut(size.max(1)).enumerate() {
            let (done, later) = columns.split_at_mut(index + 1);
            let column = &*done[index];
            let square = dot(column, column);
            if square < f64::MIN_POSITIVE {
                continue;
            }
            let norm = (row[index] * row[index] + square).sqrt().copysign(row[index]);
            let head = row[index] + norm;
            row[index] = -norm;
            for (entry, other) in row[index + 1..].iter_mut().zip(later) {
                let factor = (head * *entry + dot(column, other)) / (norm * head);
                *entry -= factor * head;
                subtract_scaled(other, factor, column);
            }
        }
    }

    pub(crate) fn merge(&mut self, other: &Self) {
        let mut transposed = other.0.t().as_standard_layout().into_owned();
        let size = self.0.nrows().max(1);
        self.absorb(&mut entries_mut(&mut transposed).chunks_exact_mut(size).collect::<Vec<_>>());
    }

    pub(crate) fn squared_norm(&self, column: usize) -> f64 {
        self.0.column(column).iter().map(|entry| entry * entry).sum()
    }

    /// Orthonormalises `candidates` in order, leaving out each one of whose norm the earlier ones
    /// leave no more than its floor. Returns the combinations, and the candidates left out.
    ///
    /// Row `j` of the result combines the design's columns into its `j`th orthonormal one. For a
    /// column that was left out it holds the combination that vanishes, divided by the floor.
    pub(crate) fn orthonormalize(
        &self,
        candidates: &[usize],
        floors: &[f64],
    ) -> (Matrix, Vec<usize>) {
        let size = self.0.nrows();
        let mut columns = self.0.t().as_standard_layout().into_owned();
        let mut combinations = Matrix::zeros((size, size));
        let (mut kept, mut left_out) = (Vec::new(), Vec::new());
        for (position, (&index, &floor)) in candidates.iter().zip(floors).enumerate() {
            let (column, rank) = (row(&columns, index).to_vec(), kept.len());
            let mut reflector = column[rank..=index].to_vec();
            let norm = dot(&reflector, &reflector).sqrt().copysign(reflector[0]);

            let mut combination = vec![0.0; size];
            combination[index] = 1.0;
            for (&earlier, &projection) in kept.iter().zip(&column) {
                subtract_scaled(&mut combination, projection, row(&combinations, earlier));
            }
            let independent = norm.abs() > floor;
            let diagonal = if independent { -norm } else { floor };
            let target = &mut entries_mut(&mut combinations)[index * size..][..size];
            subtract_scaled(target, -diagonal.recip(), &combination);
            if !independent {
                left_out.push(index);
                continue;
            }
            kept.push(index);
            reflector[0] += norm;
            for &later in &candidates[position + 1..] {
                let other = &mut entries_mut(&mut columns)[later * size..][rank..=index];
                let factor = dot(&reflector, other) / (norm * reflector[0]);
                subtract_scaled(other, factor, &reflector);
            }
        }
        (combinations, left_out)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::linalg::{product, select};

    #[test]
    fn orthonormalises_in_order_and_leaves_out_dependent_columns() {
        let mut x = Matrix::from_shape_fn((40, 5), |(i, j)| (i as f64 / 40.0).powi(j as i32));
        let dependent = &x.column(0) - &x.column(1);
        x.column_mut(2).assign(&dependent);
        let mut whole = Triangle::new(5);
        for rows in x.axis_chunks_iter(ndarray::Axis(0), 3) {
            let mut columns: Vec<_> = rows.columns().into_iter().map(|c| c.to_vec()).collect();
            let mut part = Triangle::new(5);
            part.absorb(&mut columns.iter_mut().map(Vec::as_mut_slice).collect::<Vec<_>>());
            whole.merge(&part);
        }
        let (combinations, left_out) = whole.orthonormalize(&[0, 1, 2, 3, 4], &[1e-10; 5]);
        assert_eq!(left_out, [2]);
        let q = product(x.view(), combinations.t());
        let error = select(&product(q.t(), q.view()), &[0, 1, 3, 4]) - Matrix::eye(4);
        assert!(error.iter().all(|error| error.abs() < 1e-12));
        assert!(q.column(2).iter().all(|value| value.abs() < 1e-4));
    }
}
