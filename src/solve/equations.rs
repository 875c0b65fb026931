//! The root of a score that is no function's gradient.

use super::objective::Point;
use super::{Curvature, Limits, Maximum, Objective, Update, fixed_point};
use crate::error::Result;
use crate::kernel::dot;

/// With no value to check a step against, it may move a unitless predictor only this far.
const LONGEST_REACH: f64 = 2.0;

/// The scoring step from a point.
pub(crate) fn scoring_update(
    objective: &Objective<'_>,
    point: &Point,
    curvature: &Curvature,
) -> Update {
    let mut step = curvature.step(&point.gradient);
    let size = (dot(&step, &point.gradient).abs() / point.scale).sqrt();
    let reach = objective.problem.reach(&step);
    let longest = LONGEST_REACH.max(0.25 * objective.problem.reach(&point.parameters));
    if objective.likelihood.is_unitless() && reach > longest {
        step.iter_mut().for_each(|entry| *entry *= longest / reach);
    }
    let scales = curvature.diagonal.iter().map(|entry| entry.sqrt()).collect();
    Update { step, scales, size, merit: None }
}

/// Gives `None` if the start is invalid.
pub(crate) fn solve_equations(
    objective: &Objective<'_>,
    start: Vec<f64>,
    limits: Limits,
) -> Result<Option<Maximum>> {
    let update = |parameters: &[f64]| {
        let found = objective.curved_point(parameters.to_vec())?;
        Ok(found.map(|(point, curvature)| scoring_update(objective, &point, &curvature)))
    };
    let Some(root) = fixed_point(start, limits, update)? else { return Ok(None) };
    let found = objective.curved_point(root.state)?;
    Ok(found.map(|(point, curvature)| {
        Maximum::at_root(point, curvature, root.iterations, root.converged)
    }))
}
