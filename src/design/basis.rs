//! The centred and scaled coordinates in which solvers work.

use std::ops::Range;

use crate::linalg::Matrix;

/// Every model has up to three linear predictors: that of its mean or count, that of its zero part,
/// and log theta, whose design is a column of ones. Parameter vectors hold all three, in order.
pub(crate) const PARTS: usize = 3;
pub(crate) const COUNT: usize = 0;
pub(crate) const ZERO: usize = 1;
pub(crate) const SHAPE: usize = 2;

/// A column that has the same value in every row.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Intercept {
    /// Its place among all the parameters.
    pub(crate) index: usize,
    pub(crate) value: f64,
}

/// Working column `j` is `(column - centers[j]) * factors[j]`.
///
/// *Parameters* multiply the working columns, and *coefficients* the user's.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Basis {
    /// The columns of each design.
    pub(crate) widths: Vec<usize>,
    /// Zero in a part that has no intercept to absorb the shift.
    pub(crate) centers: Vec<f64>,
    pub(crate) factors: Vec<f64>,
    pub(crate) intercepts: [Option<Intercept>; 2],
}

impl Basis {
    pub(crate) fn identity(widths: Vec<usize>) -> Self {
        let size = widths.iter().sum::<usize>() + 1;
        Self { widths, centers: vec![0.0; size], factors: vec![1.0; size], intercepts: [None; 2] }
    }

    /// Whether a basis that was read from a file has this many designs and parameters.
    #[cfg(feature = "serde")]
    pub(crate) fn is_valid(&self, parts: usize, size: usize) -> bool {
        let total = self.widths.iter().fold(1, |total: usize, &width| total.saturating_add(width));
        (self.widths.len(), total, self.centers.len(), self.factors.len())
            == (parts, size, size, size)
            && self.intercepts().all(|(intercept, range)| range.contains(&intercept.index))
    }

    /// The number of parameters, log theta included.
    pub(crate) fn size(&self) -> usize {
        self.factors.len()
    }

    /// The place of log theta, which is also the number of coefficients.
    pub(crate) fn shape_index(&self) -> usize {
        self.size() - 1
    }

    pub(crate) fn range(&self, part: usize) -> Range<usize> {
        let bounds = [0, self.widths[COUNT], self.shape_index(), self.size()];
        bounds[part]..bounds[part + 1]
    }

    /// Which parts the sorted `indices` fall in.
    pub(crate) fn parts_of(&self, indices: &[usize]) -> [bool; PARTS] {
        std::array::from_fn(|part| !self.within(part, indices).is_empty())
    }

    /// Those of the sorted `indices` that belong to `part`.
    pub(crate) fn within<'a>(&self, part: usize, indices: &'a [usize]) -> &'a [usize] {
        let place = |bound: usize| indices.partition_point(|&index| index < bound);
        let range = self.range(part);
        &indices[place(range.start)..place(range.end)]
    }

    fn intercepts(&self) -> impl Iterator<Item = (Intercept, Range<usize>)> {
        let parts = self.intercepts.iter().enumerate();
        parts.filter_map(|(part, intercept)| Some(((*intercept)?, self.range(part))))
    }

    /// Turns parameters into coefficients, in place.
    pub(crate) fn unscale(&self, vector: &mut [f64]) {
        vector.iter_mut().zip(&self.factors).for_each(|(value, factor)| *value *= factor);
        for (intercept, range) in self.intercepts() {
            let shift: f64 = range.map(|index| self.centers[index] * vector[index]).sum();
            vector[intercept.index] -= shift / intercept.value;
        }
    }

    pub(crate) fn coefficients(&self, parameters: &[f64]) -> Vec<f64> {
        let mut coefficients = parameters.to_vec();
        self.unscale(&mut coefficients);
        coefficients
    }

    pub(crate) fn parameters(&self, coefficients: &[f64]) -> Vec<f64> {
        let mut vector = coefficients.to_vec();
        for (intercept, range) in self.intercepts() {
            let shift: f64 = range.map(|index| self.centers[index] * coefficients[index]).sum();
            vector[intercept.index] += shift / intercept.value;
        }
        vector.iter().zip(&self.factors).map(|(value, factor)| value / factor).collect()
    }

    /// The weights that give one coefficient as a sum over the parameters.
    pub(crate) fn contrast(&self, index: usize) -> Vec<f64> {
        let mut weights = vec![0.0; self.size()];
        for (intercept, range) in self.intercepts().filter(|(found, _)| found.index == index) {
            for other in range {
                weights[other] = -self.centers[other] * self.factors[other] / intercept.value;
            }
        }
        weights[index] = self.factors[index];
        weights
    }

    /// Turns the covariance of the parameters into that of the coefficients.
    pub(crate) fn covariance(&self, mut matrix: Matrix) -> Matrix {
        let size = self.size();
        let entries = crate::linalg::entries_mut(&mut matrix);
        for (row, &factor) in entries.chunks_exact_mut(size).zip(&self.factors) {
            self.unscale(row);
            row.iter_mut().for_each(|entry| *entry *= factor);
        }
        for (intercept, range) in self.intercepts() {
            for index in range.filter(|&index| self.centers[index] != 0.0) {
                let weight = self.centers[index] / intercept.value;
                for column in 0..size {
                    entries[intercept.index * size + column] -=
                        weight * entries[index * size + column];
                }
            }
        }
        crate::linalg::symmetrize(&mut matrix, |_, upper| upper);
        matrix
    }
}
