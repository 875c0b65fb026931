//! Theta by Brent's root finder, in turn with IRLS for the coefficients.

use argmin::core::{CostFunction, Executor};
use argmin::solver::brent::BrentRoot;

use super::{Iterate, Limits, Objective, maximize};
use crate::design::{COUNT, SHAPE, ZERO};
use crate::error::{Error, Result};

const LOWEST_SHAPE: f64 = -30.0;

struct ShapeScore<'a> {
    objective: &'a Objective<'a>,
    parameters: &'a [f64],
}

impl ShapeScore<'_> {
    fn at(&self, ln_theta: f64) -> Result<f64> {
        let (mut parameters, index) = (self.parameters.to_vec(), self.parameters.len() - 1);
        parameters[index] = ln_theta;
        Ok(self.objective.point(parameters)?.map_or(f64::NAN, |point| point.gradient[index]))
    }
}

impl CostFunction for ShapeScore<'_> {
    type Param = f64;
    type Output = f64;
    fn cost(&self, ln_theta: &f64) -> std::result::Result<f64, argmin::core::Error> {
        Ok(self.at(*ln_theta)?)
    }
}

/// Our own error, if that is what stopped argmin. Its own failures only end the search.
pub(super) fn own_error(error: argmin::core::Error) -> Result<()> {
    error.downcast::<Error>().map_or(Ok(()), Err)
}

/// Moves log theta to the root of its score, or just past its ceiling if it rises all the way.
pub(super) fn solve_shape(objective: &Objective<'_>, parameters: &mut [f64]) -> Result<()> {
    let (objective, index) = (objective.within(&[SHAPE]), parameters.len() - 1);
    let score = ShapeScore { objective: &objective, parameters };
    let (mut near, mut width) = (parameters[index], 0.1);
    let direction = score.at(near)?.signum();
    let end = if direction > 0.0 { objective.shape_ceiling + 0.1 } else { LOWEST_SHAPE };
    while (end - near) * direction > 0.0 {
        let far = if width < (end - near).abs() { near + direction * width } else { end };
        if score.at(far)? * direction <= 0.0 {
            let solver = BrentRoot::new(near.min(far), near.max(far), 1e-11);
            match Executor::new(score, solver).configure(|state| state.max_iters(100)).run() {
                Ok(result) => near = result.state.param.unwrap_or(near),
                Err(error) => own_error(error)?,
            }
            break;
        }
        (near, width) = (far, 3.0 * width);
    }
    parameters[index] = near;
    Ok(())
}

/// Alternates the coefficients at a fixed theta with theta at fixed coefficients.
pub(crate) fn alternate(
    objective: &Objective<'_>,
    mut parameters: Vec<f64>,
    limits: Limits,
) -> Result<Iterate> {
    let (coefficients, index) = (objective.within(&[COUNT, ZERO]), parameters.len() - 1);
    let coefficients = Objective { shape_ceiling: f64::INFINITY, ..coefficients };
    let mut iterations = 0;
    while iterations < limits.iterations && !objective.is_past_ceiling(&parameters) {
        iterations += 1;
        let inner = Limits::inner(limits.tolerance);
        let Some(found) = maximize(&coefficients, parameters.clone(), None, inner)? else { break };
        parameters = found.point.parameters;
        let before = parameters[index];
        solve_shape(objective, &mut parameters)?;
        if (parameters[index] - before).abs() * objective.problem.survey.weight.sqrt()
            <= limits.tolerance.max(1e-7)
        {
            break;
        }
    }
    Ok(Iterate { parameters, iterations })
}
