//! BFGS on the analytic gradient.

use std::cell::RefCell;

use argmin::core::{CostFunction, Executor, Gradient};
use argmin::solver::linesearch::MoreThuenteLineSearch;
use argmin::solver::quasinewton::BFGS;

use super::brent::own_error;
use super::objective::Point;
use super::{Iterate, Limits, Objective};
use crate::error::Result;

/// Minus the objective, in coordinates about the start whose curvature there is 1.
struct Scaled<'a> {
    objective: &'a Objective<'a>,
    origin: Point,
    scales: Vec<f64>,
    /// The cost and the gradient come from one pass, but argmin asks for them apart.
    latest: RefCell<Option<Point>>,
    best: RefCell<Point>,
}

impl Scaled<'_> {
    fn at(&self, position: &[f64]) -> Result<Option<Point>> {
        let mut parameters = self.origin.parameters.clone();
        for ((&index, scale), coordinate) in
            self.objective.free.iter().zip(&self.scales).zip(position)
        {
            parameters[index] += scale * coordinate;
        }
        let mut latest = self.latest.borrow_mut();
        if latest.as_ref().is_none_or(|point| point.parameters != parameters) {
            *latest = self.objective.point(parameters)?;
        }
        if let Some(point) = latest.as_ref().filter(|point| point.value >= self.best.borrow().value)
        {
            self.best.replace(point.clone());
        }
        Ok(latest.clone())
    }
}

impl CostFunction for &Scaled<'_> {
    type Param = Vec<f64>;
    type Output = f64;
    fn cost(&self, position: &Vec<f64>) -> std::result::Result<f64, argmin::core::Error> {
        // The line search needs a number outside the valid region too. Any above the start's will do.
        let outside = 1.0 + self.origin.value.abs();
        Ok(self.at(position)?.map_or(outside, |point| self.origin.value - point.value))
    }
}

impl Gradient for &Scaled<'_> {
    type Param = Vec<f64>;
    type Gradient = Vec<f64>;
    fn gradient(&self, position: &Vec<f64>) -> std::result::Result<Vec<f64>, argmin::core::Error> {
        let Some(point) = self.at(position)? else { return Ok(vec![0.0; position.len()]) };
        Ok(self
            .objective
            .free
            .iter()
            .zip(&self.scales)
            .map(|(&index, scale)| -scale * point.gradient[index])
            .collect())
    }
}

pub(crate) fn bfgs(objective: &Objective<'_>, start: Vec<f64>, limits: Limits) -> Result<Iterate> {
    let size = objective.free.len();
    let found = objective.curved_point(start.clone())?.filter(|_| size > 0);
    let Some((origin, curvature)) = found else {
        return Ok(Iterate { parameters: start, iterations: 0 });
    };
    let scales = objective
        .free
        .iter()
        .map(|&index| curvature.diagonal[index].max(1e-8).sqrt().recip())
        .collect();
    let scaled = Scaled {
        objective,
        best: RefCell::new(origin.clone()),
        origin,
        scales,
        latest: RefCell::new(None),
    };

    // Correlated parameters make the scaled gradient understate the distance.
    let solver =
        BFGS::new(MoreThuenteLineSearch::new()).with_tolerance_grad(1e-2 * limits.tolerance);
    let identity: Vec<Vec<f64>> =
        (0..size).map(|i| (0..size).map(|j| f64::from(i == j)).collect()).collect();
    let run = solver.and_then(|solver| {
        let executor = Executor::new(&scaled, solver);
        executor
            .configure(|state| {
                state
                    .param(vec![0.0; size])
                    .inv_hessian(identity)
                    .max_iters(limits.iterations as u64)
            })
            .run()
    });
    let iterations = match run {
        Ok(result) => result.state.iter as usize,
        Err(error) => own_error(error).map(|()| 1)?,
    };
    Ok(Iterate { parameters: scaled.best.into_inner().parameters, iterations })
}
