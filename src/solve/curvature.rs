//! The information at a point, factored so that it gives steps and covariances.

use std::sync::Arc;

use super::Problem;
use crate::error::Result;
use crate::kernel::Context;
use crate::linalg::{self, Cholesky, Matrix, select};

/// A pivot below this share of its diagonal entry is lost in rounding.
const UNRESOLVED: f64 = 1e-13;
/// Below this share, Cholesky leaves a covariance fewer than about seven digits.
const ILL_CONDITIONED: f64 = 1e-8;
/// With less information than this, a unitless parameter has a standard error over 1000.
const WEAK: f64 = 1e-6;

#[derive(Clone)]
enum Factor {
    Definite(Cholesky),
    /// The inverse of the matrix with its eigenvalues made positive, whose steps lead uphill.
    Indefinite(Matrix),
}

#[derive(Clone)]
pub(crate) struct Curvature {
    free: Vec<usize>,
    size: usize,
    pub(crate) rotation: Option<Arc<Matrix>>,
    factor: Factor,
    /// The diagonal of the information, without the rotation.
    pub(crate) diagonal: Vec<f64>,
    /// For each weak direction, its place and the remaining gradient that is not worth following.
    weak: Vec<(usize, f64)>,
    /// The information was taken on this share of the rows.
    pub(super) share: f64,
    pub(super) ill_conditioned: bool,
    /// The most information that rounding may have hidden in one direction.
    pub(crate) unresolved: f64,
}

impl Curvature {
    /// `information` is in rotated coordinates if there is a `rotation`, which comes with the
    /// diagonal before rotating. `unit` is the dispersion, if the predictors are unitless.
    ///
    /// Gives `None` unless the information is finite.
    pub(super) fn new(
        information: Matrix,
        free: &[usize],
        rotation: Option<(Arc<Matrix>, Vec<f64>)>,
        unit: Option<f64>,
        context: &Context<'_>,
    ) -> Result<Option<Self>> {
        let size = information.nrows() - 1;
        let own_diagonal: Vec<f64> =
            free.iter().map(|&index| information[[index, index]].abs()).collect();
        let floors: Vec<f64> =
            own_diagonal.iter().map(|entry| (UNRESOLVED * entry).max(1e-150)).collect();
        let cholesky = Cholesky::new(select(&information, free), &floors, context)?;
        if !own_diagonal.iter().all(|entry| entry.is_finite()) {
            return Ok(None);
        }
        let (rotation, diagonal) = rotation.unzip();
        let mut diagonal = diagonal.unwrap_or_else(|| {
            information.diag().iter().take(size).map(|entry| entry.abs()).collect()
        });
        // Log theta is never rotated.
        diagonal[size - 1] = information[[size - 1, size - 1]].abs();

        let (mut definite, mut ill_conditioned, mut unresolved, mut weak) =
            (true, false, 0.0f64, Vec::new());
        for (place, (&index, &pivot)) in free.iter().zip(&cholesky.pivots).enumerate() {
            // Dividing by this takes a gradient back to the working columns, of size about 1.
            let stretch = rotation.as_ref().map_or(1.0, |rotation| rotation[[index, index]].abs());
            let (square, floor) = (stretch * stretch, floors[place]);
            let noise = (1e3 * floor).max(1e-14 * unit.unwrap_or(0.0) * square);
            definite &= pivot >= -noise;
            ill_conditioned |= pivot.abs() < ILL_CONDITIONED * own_diagonal[place];
            if pivot <= floor {
                unresolved = unresolved.max(floor / square);
            }
            if let Some(unit) = unit.filter(|unit| pivot <= floor.max(WEAK * unit * square)) {
                // Such an estimate is probably infinite. Follow it until there is no more to gain,
                // and no further, or its rows' weights would vanish in the rounding of the others'.
                let rounding =
                    (1e-13 * unit).max(1e-14 * (diagonal[index] * unit).sqrt()) * stretch;
                let pointless = if pivot <= floor {
                    1e3 * floor / stretch
                } else {
                    (1e-12 * unit * pivot).sqrt()
                };
                weak.push((place, rounding.max(pointless)));
            }
        }
        let factor = if definite {
            Factor::Definite(cholesky)
        } else {
            let Some(inverse) = positive_inverse(select(&information, free)) else {
                return Ok(None);
            };
            Factor::Indefinite(inverse)
        };
        Ok(Some(Self {
            free: free.to_vec(),
            size,
            rotation,
            factor,
            diagonal,
            weak,
            share: 1.0,
            ill_conditioned,
            unresolved,
        }))
    }

    /// About the relative error that comes of taking it on a sample, or at a nearby point.
    pub(super) fn sampling_error(&self, problem: &Problem<'_>) -> f64 {
        1.3 * (self.size as f64 / (self.share * problem.survey.rows as f64)).sqrt()
    }

    pub(crate) fn is_definite(&self) -> bool {
        matches!(self.factor, Factor::Definite(_))
    }

    /// Whether some direction has next to no information, as under separation.
    pub(crate) fn has_weak_direction(&self) -> bool {
        !self.weak.is_empty()
    }

    /// The inverse of the information times `vector`.
    pub(crate) fn solve(&self, vector: &[f64]) -> Vec<f64> {
        self.solve_ignoring(vector, &[])
    }

    /// The Newton step, less the weak directions that have nothing left to give.
    pub(crate) fn step(&self, gradient: &[f64]) -> Vec<f64> {
        self.solve_ignoring(gradient, &self.weak)
    }

    fn solve_ignoring(&self, vector: &[f64], weak: &[(usize, f64)]) -> Vec<f64> {
        let rotated = self.rotation.as_ref().map(|rotation| linalg::times_vector(rotation, vector));
        let vector = rotated.as_deref().unwrap_or(vector);
        let mut solution: Vec<f64> =
            self.free.iter().map(|&index| vector[index] * self.share).collect();
        match &self.factor {
            Factor::Definite(cholesky) => {
                cholesky.forward(&mut solution);
                for &(place, negligible) in weak {
                    if (solution[place] * cholesky.root(place)).abs() <= negligible {
                        solution[place] = 0.0;
                    }
                }
                cholesky.backward(&mut solution);
            }
            Factor::Indefinite(inverse) => solution = linalg::times_vector(inverse, &solution),
        }
        let mut whole = vec![0.0; self.size];
        self.free.iter().zip(solution).for_each(|(&index, value)| whole[index] = value);
        match &self.rotation {
            Some(rotation) => linalg::transpose_times_vector(rotation, &whole),
            None => whole,
        }
    }

    /// In rotated coordinates, and zero outside the free parameters. NaN if it is indefinite.
    pub(crate) fn inverse(&self, context: &Context<'_>) -> Result<Matrix> {
        let inverse = match &self.factor {
            Factor::Definite(cholesky) => cholesky.inverse(context)?,
            Factor::Indefinite(inverse) => inverse.mapv(|_| f64::NAN),
        };
        Ok(linalg::scatter(&inverse, &self.free, self.size))
    }

    /// Of the information without the rotation. NaN if it is indefinite or singular.
    pub(crate) fn ln_determinant(&self) -> f64 {
        let Factor::Definite(cholesky) = &self.factor else { return f64::NAN };
        let stretch = |rotation: &Arc<Matrix>| {
            self.free.iter().map(|&index| rotation[[index, index]].abs().ln()).sum()
        };
        let value = cholesky.ln_determinant() - 2.0 * self.rotation.as_ref().map_or(0.0, stretch);
        if cholesky.skipped.is_empty() { value } else { f64::NAN }
    }
}

fn positive_inverse(mut matrix: Matrix) -> Option<Matrix> {
    let scales: Vec<f64> =
        matrix.diag().iter().map(|entry| entry.abs().max(1e-100).sqrt().recip()).collect();
    matrix.indexed_iter_mut().for_each(|((i, j), entry)| *entry *= scales[i] * scales[j]);
    if !matrix.iter().all(|entry| entry.is_finite()) {
        return None;
    }
    let (values, mut vectors) = linalg::symmetric_eigen(&matrix)?;
    vectors
        .indexed_iter_mut()
        .for_each(|((i, j), entry)| *entry *= scales[j] / values[i].abs().max(1e-10).sqrt());
    Some(linalg::product(vectors.t(), vectors.view()))
}
