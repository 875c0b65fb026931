//! Linear constraints on the parameters, which profiles hold a coefficient with.

use super::{Curvature, Objective};
use crate::error::Result;
use crate::kernel::{dot, subtract_scaled};
use crate::linalg::{Cholesky, Matrix, times_vector};

impl Objective<'_> {
    /// The combination of the constraints' normals whose Newton step changes each constraint by
    /// its `amount`, which is given its place and its own normal's step.
    pub(super) fn constraint_forces(
        &self,
        curvature: &Curvature,
        amount: impl Fn(usize, &[f64]) -> f64,
    ) -> Result<Vec<f64>> {
        let (normals, mut forces) = (&self.constraints, vec![0.0; self.problem.basis.size()]);
        if normals.is_empty() {
            return Ok(forces);
        }
        let solved: Vec<_> = normals.iter().map(|normal| curvature.solve(normal)).collect();
        let gram = Matrix::from_shape_fn((normals.len(), normals.len()), |(i, j)| {
            dot(&normals[i], &solved[j])
        });
        let cholesky =
            Cholesky::new(gram, &vec![f64::MIN_POSITIVE; normals.len()], self.problem.context)?;
        let mut multipliers: Vec<f64> =
            solved.iter().enumerate().map(|(place, solved)| amount(place, solved)).collect();
        cholesky.forward(&mut multipliers);
        cholesky.backward(&mut multipliers);
        normals
            .iter()
            .zip(multipliers)
            .for_each(|(normal, multiplier)| subtract_scaled(&mut forces, -multiplier, normal));
        Ok(forces)
    }

    /// The move that gives the constraints these values at the least cost, by `curvature`.
    pub(crate) fn shift_to(
        &self,
        targets: &[f64],
        parameters: &[f64],
        curvature: &Curvature,
    ) -> Result<Vec<f64>> {
        let gap =
            |place: usize, _: &[f64]| targets[place] - dot(&self.constraints[place], parameters);
        Ok(curvature.solve(&self.constraint_forces(curvature, gap)?))
    }

    /// Steps taken where the information is nearly singular can drift off the constraints.
    pub(crate) fn meets(&self, targets: &[f64], parameters: &[f64]) -> bool {
        let size = 1.0 + dot(parameters, parameters).sqrt();
        let holds = |(normal, target): (&Vec<f64>, &f64)| {
            (dot(normal, parameters) - target).abs() <= 1e-7 * size * dot(normal, normal).sqrt()
        };
        self.constraints.iter().zip(targets).all(holds)
    }

    /// Adds curvature across each constraint. That changes no constrained step, and makes the
    /// information definite wherever it is so along the constraints.
    pub(super) fn stiffen_constraints(&self, information: &mut Matrix, rotation: Option<&Matrix>) {
        for constraint in &self.constraints {
            let normal = rotation
                .map_or_else(|| constraint.clone(), |rotation| times_vector(rotation, constraint));
            let involved: Vec<usize> =
                self.free.iter().copied().filter(|&index| normal[index] != 0.0).collect();
            let along: f64 = involved
                .iter()
                .map(|&index| normal[index].powi(2) * information[[index, index]].abs())
                .sum();
            let stiffness = 10.0 * along / dot(&normal, &normal).powi(2);
            for &i in &involved {
                involved
                    .iter()
                    .for_each(|&j| information[[i, j]] += stiffness * normal[i] * normal[j]);
            }
        }
    }
}
