//! Which columns earlier ones explain: in the design, and in the rows that still carry information.

use super::{Maximum, Objective, Problem};
use crate::design::{COUNT, ZERO};
use crate::error::{Error, Result};
use crate::kernel::subtract_scaled;
use crate::linalg::{self, Cholesky, Matrix};
use crate::pass::{Pass, Want};

/// R's rule: a column is aliased when earlier ones leave less than this share of its norm.
const TOLERANCE: f64 = 1e-11;
/// Cross-products can't tell a smaller share of a *squared* norm from zero with any certainty.
const DOUBTFUL: f64 = 1e-9;

enum Factor {
    Cholesky(Cholesky),
    /// The rows that orthonormalise the columns, or that combine an aliased one into nothing.
    Rotation(Matrix),
}

pub(super) struct Rank {
    candidates: Vec<usize>,
    pub(super) aliased: Vec<usize>,
    /// Whether a column was kept that cross-products can't tell from the others.
    pub(super) ill_conditioned: bool,
    factor: Factor,
    score: Vec<f64>,
}

impl Rank {
    /// Of the `candidates`, weighted by the curvature of `pass`, which must not couple its parts.
    pub(super) fn find(
        problem: &Problem<'_>,
        mut pass: Pass,
        candidates: Vec<usize>,
        always_qr: bool,
    ) -> Result<Self> {
        pass.want = Want::Information;
        let sums = problem.run(&pass)?;
        let basis = &problem.basis;
        let square = |index: usize| sums.matrix[[index, index]];
        if !candidates.iter().all(|&index| square(index).is_finite()) {
            return Err(Error::InvalidData("the values are too large or too small to be squared; rescale the response or the weights".into()));
        }
        // The rule speaks of the user's columns, so put back the norm that centring took away.
        let mut floors = vec![0.0; basis.size()];
        for part in [COUNT, ZERO] {
            let intercept = basis.intercepts[part];
            let ones = intercept.map_or(0.0, |found| {
                square(found.index) / (found.value * basis.factors[found.index]).powi(2)
            });
            for index in basis.range(part) {
                let shift = basis.centers[index] * basis.factors[index];
                floors[index] =
                    (TOLERANCE * (square(index) + shift * shift * ones).sqrt()).max(1e-140);
            }
        }
        let doubtful: Vec<f64> = candidates
            .iter()
            .map(|&index| (DOUBTFUL * square(index)).max(floors[index].powi(2)))
            .collect();
        let certain: Vec<bool> =
            candidates.iter().map(|&index| square(index) <= floors[index].powi(2)).collect();
        let gram = linalg::select(&sums.matrix, &candidates);
        drop(sums.matrix);
        let cholesky = Cholesky::new(gram, &doubtful, problem.context)?;
        let aliased: Vec<usize> = cholesky.skipped.iter().map(|&place| candidates[place]).collect();
        let settled = cholesky.skipped.iter().all(|&place| certain[place]);
        let mut rank = Self {
            candidates,
            aliased,
            ill_conditioned: false,
            factor: Factor::Cholesky(cholesky),
            score: sums.score,
        };

        if always_qr
            || (!settled
                && (problem.affords_qr() || !rank.null_vectors_vanish(problem, &pass, &floors)?))
        {
            rank.settle_by_qr(problem, pass, &floors)?;
        }
        Ok(rank)
    }

    /// Checks all the aliases at once, on the rows, which spares a wide design of factors its QR.
    fn null_vectors_vanish(
        &self,
        problem: &Problem<'_>,
        pass: &Pass,
        floors: &[f64],
    ) -> Result<bool> {
        let mut mixture = vec![0.0; floors.len()];
        for (count, &index) in
            self.aliased.iter().enumerate().filter(|(_, index)| floors[**index] > 1e-140)
        {
            // Irregular weights keep two remainders from cancelling.
            let weight = (1.5 + (count as f64).sin()) / floors[index];
            subtract_scaled(&mut mixture, weight, &self.null_vector(index));
        }
        let norm =
            problem.run(&Pass { want: Want::Norm, anchor: Some(mixture), ..pass.clone() })?.value;
        Ok(norm <= self.aliased.len() as f64)
    }

    fn settle_by_qr(&mut self, problem: &Problem<'_>, pass: Pass, floors: &[f64]) -> Result<()> {
        let (basis, doubted) = (&problem.basis, std::mem::take(&mut self.aliased).len());
        let mut rotation = Matrix::zeros((basis.size(), basis.size()));
        for (part, triangle) in
            problem.run(&Pass { want: Want::Triangles, ..pass })?.triangles.iter().enumerate()
        {
            let (range, candidates) = (basis.range(part), basis.within(part, &self.candidates));
            let columns: Vec<usize> = candidates.iter().map(|index| index - range.start).collect();
            let floors: Vec<f64> = candidates.iter().map(|&index| floors[index]).collect();
            let (combinations, left_out) = triangle.orthonormalize(&columns, &floors);
            self.aliased.extend(left_out.iter().map(|column| range.start + column));
            rotation.slice_mut(ndarray::s![range.clone(), range]).assign(&combinations);
        }
        self.ill_conditioned = self.aliased.len() < doubted;
        self.factor = Factor::Rotation(rotation);
        Ok(())
    }

    pub(super) fn kept(&self) -> Vec<usize> {
        self.candidates
            .iter()
            .copied()
            .filter(|index| self.aliased.binary_search(index).is_err())
            .collect()
    }

    fn scatter(&self, values: Vec<f64>) -> Vec<f64> {
        let mut whole = vec![0.0; self.score.len() - 1];
        self.candidates.iter().zip(values).for_each(|(&index, value)| whole[index] = value);
        whole
    }

    /// The combination of an aliased column, with weight 1, and earlier ones that vanishes.
    fn null_vector(&self, index: usize) -> Vec<f64> {
        match &self.factor {
            Factor::Cholesky(cholesky) => self.scatter(
                cholesky.null_vector(self.candidates.partition_point(|&other| other < index)),
            ),
            Factor::Rotation(rotation) => {
                rotation.row(index).iter().map(|weight| weight / rotation[[index, index]]).collect()
            }
        }
    }

    /// The Newton step of the pass, in the columns that were kept.
    pub(super) fn step(&self) -> Vec<f64> {
        match &self.factor {
            Factor::Cholesky(cholesky) => {
                let mut step: Vec<f64> =
                    self.candidates.iter().map(|&index| self.score[index]).collect();
                cholesky.forward(&mut step);
                cholesky.skipped.iter().for_each(|&place| step[place] = 0.0);
                cholesky.backward(&mut step);
                self.scatter(step)
            }
            Factor::Rotation(rotation) => {
                let mut rotated = linalg::times_vector(rotation, &self.score[..rotation.ncols()]);
                self.aliased.iter().for_each(|&index| rotated[index] = 0.0);
                linalg::transpose_times_vector(rotation, &rotated)
            }
        }
    }
}

/// The coefficients that are determined only by rows which the fit predicts perfectly.
///
/// Those rows have lost all their weight, so these are the coefficients in the null space of the
/// other rows. An ordinary fit has no weak direction, and pays nothing.
pub(crate) fn infinite_coefficients(
    objective: &Objective<'_>,
    maximum: &Maximum,
) -> Result<Vec<usize>> {
    if !maximum.curvature.has_weak_direction() {
        return Ok(Vec::new());
    }
    let (problem, candidates) = (objective.problem, objective.within(&[COUNT, ZERO]));
    let negligible = (1e-7 * maximum.point.scale).max(1e2 * maximum.curvature.unresolved);
    let pass =
        Pass { negligible: Some(negligible), ..candidates.pass(maximum.point.parameters.clone()) };
    let rank = Rank::find(problem, pass, candidates.free, false)?;

    let basis = &problem.basis;
    let mut infinite = vec![false; basis.size()];
    for &aliased in &rank.aliased {
        let direction = rank.null_vector(aliased);
        let (reach, coefficients) = (problem.reach(&direction), basis.coefficients(&direction));
        for &index in &rank.candidates {
            infinite[index] |=
                (coefficients[index] / basis.factors[index] * problem.extents[index]).abs()
                    > 1e-7 * reach;
        }
    }
    Ok((0..infinite.len()).filter(|&index| infinite[index]).collect())
}
