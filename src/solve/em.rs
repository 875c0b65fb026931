//! The EM algorithm for zero-inflated models, with Anderson's acceleration.

use super::brent::solve_shape;
use super::{Iterate, Limits, Objective, Update, fixed_point, maximize, moved};
use crate::design::{COUNT, ZERO};
use crate::error::Result;
use crate::kernel::dot;
use crate::likelihood::{CountLikelihood, Likelihood};

pub(crate) fn expectation_maximization(
    objective: &Objective<'_>,
    likelihood: &CountLikelihood,
    start: Vec<f64>,
    limits: Limits,
) -> Result<Iterate> {
    let shape = objective.problem.basis.shape_index();
    let update = |parameters: &[f64]| {
        // EM's own steps shrink long before it arrives, so the distance is Newton's.
        let Some((point, curvature)) = objective.curved_point(parameters.to_vec())? else {
            return Ok(None);
        };
        let distance =
            (dot(&point.gradient, &curvature.step(&point.gradient)) / point.scale).sqrt();
        let size = if objective.is_past_ceiling(parameters) { 0.0 } else { distance };

        // The E-step is part of each pass: it finds the zeros' posteriors at the anchor.
        let mut completed = objective.with_likelihood(Likelihood::Completed(likelihood.clone()));
        completed.anchor = Some(parameters.to_vec());
        let mut next = parameters.to_vec();
        for part in [ZERO, COUNT] {
            if let Some(found) =
                maximize(&completed.within(&[part]), next.clone(), None, Limits::inner(1e-7))?
            {
                next = found.point.parameters;
            }
        }
        if objective.free.contains(&shape) {
            solve_shape(&completed, &mut next)?;
        }
        let scales = curvature.diagonal.iter().map(|entry| entry.sqrt()).collect();
        Ok(Some(Update {
            step: moved(&next, -1.0, parameters),
            scales,
            size,
            merit: Some(point.value),
        }))
    };
    Ok(match fixed_point(start.clone(), limits, update)? {
        Some(root) => Iterate { parameters: root.state, iterations: root.iterations },
        None => Iterate { parameters: start, iterations: 0 },
    })
}
