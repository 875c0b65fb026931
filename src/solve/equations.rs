//! The root of a score that is no function's gradient.

use super::fixed_point::Root;
use super::objective::Point;
use super::{Curvature, Limits, Maximum, Objective, Update, fixed_point, moved};
use crate::error::Result;
use crate::kernel::dot;

/// With no value to check a step against, it may move a unitless predictor only this far.
const LONGEST_REACH: f64 = 2.0;
const SHORT_STEP: f64 = 0.3;
/// The iterations that one method gets before the other has a turn.
const ROUND: usize = 60;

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
    // Where the iterations allow no second method, the first has them all.
    let first = limits.iterations / 5 + ROUND;
    let first = if first + ROUND < limits.iterations { first } else { limits.iterations };
    let Some(mut root) =
        fixed_point(start.clone(), Limits { iterations: first, ..limits }, &update)?
    else {
        return Ok(None);
    };
    // Extrapolation can settle where the score is least but not zero. Short plain steps pass by.
    let (mut position, mut spent) = (start, root.iterations);
    while !root.converged && spent + ROUND < limits.iterations {
        for _ in 0..ROUND {
            let Some(next) = update(&position)? else { break };
            position = moved(&position, SHORT_STEP, &next.step);
        }
        spent += ROUND;
        let left = limits.iterations - spent;
        let turn = Limits { iterations: if left > 2 * ROUND { ROUND } else { left }, ..limits };
        let Some(next) = fixed_point(position.clone(), turn, &update)? else { break };
        spent += next.iterations.max(1);
        root = Root { iterations: spent, ..next };
    }
    let found = objective.curved_point(root.state)?;
    Ok(found.map(|(point, curvature)| {
        Maximum::at_root(point, curvature, root.iterations, root.converged)
    }))
}
