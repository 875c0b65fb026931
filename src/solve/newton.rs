//! Newton's method with step control. On a GLM it is IRLS, solved for the step.

use super::objective::Point;
use super::{Curvature, Limits, Objective, moved};
use crate::design::COUNT;
use crate::error::Result;
use crate::kernel::{dot, subtract_scaled};

/// The most that a step may first try to move log theta.
const LONGEST_SHAPE_STEP: f64 = 3.0;
/// Steps this small, in standard errors, that no longer shrink are rounding noise.
const NOISE: f64 = 1e-4;
/// A step that moves a unitless predictor less than this changes no row's weight by a larger share.
/// Its own error is smaller than itself by as much.
const SHORT_REACH: f64 = 1e-6;

#[derive(Clone)]
pub(crate) struct Maximum {
    pub(crate) point: Point,
    pub(crate) curvature: Curvature,
    pub(crate) iterations: usize,
    pub(crate) converged: bool,
    /// Whether it lies on the edge of the valid region.
    pub(crate) on_edge: bool,
    /// Whether it was abandoned because the edge kept cutting steps short.
    pub(super) blocked: bool,
}

impl Maximum {
    /// The end of a solver that has no edge to meet.
    pub(crate) fn at_root(
        point: Point,
        curvature: Curvature,
        iterations: usize,
        converged: bool,
    ) -> Self {
        Self { point, curvature, iterations, converged, on_edge: false, blocked: false }
    }

    pub(crate) fn moved_to(self, point: Point, curvature: Curvature) -> Self {
        Self { point, curvature, ..self }
    }
}

/// Gives `None` if the start is invalid. `inherited` is the curvature at a nearby point, if known.
pub(super) fn newton(
    objective: &Objective<'_>,
    start: Vec<f64>,
    inherited: Option<Curvature>,
    limits: Limits,
) -> Result<Option<Maximum>> {
    // It can pay to keep an old curvature, and to correct it from the gradients.
    let cost = objective.problem.curvature_cost();
    let reuses = (cost > 2.0 || inherited.is_some())
        && !objective.has_rough_curvature()
        && !objective.orthogonal;
    let inherited = inherited.filter(|_| reuses);
    let Some((mut point, found)) = objective.evaluate(start, inherited.is_none())? else {
        return Ok(None);
    };
    let mut fresh = found.is_some();
    let Some(mut curvature) = found.or(inherited) else { return Ok(None) };

    let bounded = objective.likelihood.bounds().is_some();
    let mut secants = Secants::default();
    let (mut iterations, mut previous, mut stagnant, mut cut_short) = (0, f64::INFINITY, 0, 0);
    let (mut converged, mut blocked, mut stalled) = (false, false, false);
    loop {
        let (step, slope) = secants.step(objective, &curvature, &point.gradient)?;
        let size = (slope.abs() / point.scale).sqrt();
        stagnant = if size < NOISE && size > 0.9 * previous { stagnant + 1 } else { 0 };
        let enough = sufficient_size(objective, &step, size, limits.tolerance);
        let small = size <= enough || slope.abs().sqrt() <= rounding(objective, &point, &curvature);
        let settled =
            (small || stagnant >= 4 || (stalled && size < NOISE)) && curvature.is_definite();
        let shape = objective.problem.basis.shape_index();
        let escaped = objective.is_past_ceiling(&point.parameters) && step[shape] >= 0.0;
        let finished = settled || escaped || stalled || blocked || iterations >= limits.iterations;
        // A rough answer, such as a start, needs no exact curvature.
        if finished && !fresh && limits.tolerance < NOISE {
            let Some(found) = objective.curved_point(point.parameters.clone())? else { break };
            (point, curvature) = found;
            (fresh, stalled, secants) = (true, false, Secants::default());
            continue;
        }
        if finished {
            // The last, small step counts too.
            converged = settled && iterations < limits.iterations;
            if small && settled && !bounded {
                point.parameters = moved(&point.parameters, 1.0, &step);
                point.value += 0.5 * slope;
            }
            break;
        }

        // Each step shrinks the next by the curvature's relative error.
        let moves_weights = if objective.likelihood.is_unitless() {
            0.3 * objective.problem.reach(&step)
        } else {
            0.1
        };
        let rate = match (fresh, previous.is_finite()) {
            (true, _) => moves_weights,
            (false, true) => size / previous,
            (false, false) => curvature.sampling_error(objective.problem),
        };
        let more_passes = ((enough / size).ln() / rate.ln()).ceil() - 1.0;
        let one_curvature_would_do = size * rate * rate * moves_weights <= enough;
        let affordable = if one_curvature_would_do { cost } else { cost + 1.0 + 0.5 * cost };
        let keeps = reuses
            && rate < if fresh { 0.1 } else { 0.5 }
            && (more_passes > 0.0 || limits.tolerance >= NOISE)
            && more_passes <= affordable;
        let Some(advance) = line_search(objective, &point, &step, slope, !keeps)? else {
            stalled = true;
            continue;
        };
        iterations += 1;
        previous = size;
        cut_short += usize::from(advance.met_edge);
        blocked = bounded && objective.barrier.is_none() && cut_short >= 4;
        // Far from the maximum, a rough curvature changes too fast for old gradients to tell much.
        if keeps || (objective.has_rough_curvature() && size < 3.0) {
            secants.push(&point, &advance.point);
        } else {
            secants = Secants::default();
        }
        (point, fresh) = (advance.point, advance.curvature.is_some());
        curvature = advance.curvature.unwrap_or(curvature);
    }
    let iterations = iterations + usize::from(converged);
    Ok(Some(Maximum { point, curvature, iterations, converged, on_edge: false, blocked }))
}

/// The size, in standard errors, below which a step in this direction is the last.
fn sufficient_size(objective: &Objective<'_>, step: &[f64], size: f64, tolerance: f64) -> f64 {
    let likelihood = &objective.likelihood;
    if !likelihood.is_unitless() || likelihood.bounds().is_some() || objective.has_rough_curvature()
    {
        return tolerance;
    }
    // An estimated dispersion is taken before the last step, and enters every error.
    let short = if likelihood.estimates_dispersion() { 0.1 * SHORT_REACH } else { SHORT_REACH };
    (short * size / objective.problem.reach(step)).min(1e4 * tolerance).max(tolerance)
}

/// The size of step that the rounding of the linear predictor alone would cause.
fn rounding(objective: &Objective<'_>, point: &Point, curvature: &Curvature) -> f64 {
    let offset = objective.problem.survey.largest_offset[COUNT];
    let term = |&index: &usize| {
        (point.parameters[index].abs() + offset) * curvature.diagonal[index].sqrt()
    };
    2.0 * f64::EPSILON * objective.free.iter().map(term).sum::<f64>()
}

struct Advance {
    point: Point,
    curvature: Option<Curvature>,
    met_edge: bool,
}

/// Finds a multiple of `step` that stays valid and raises the objective.
fn line_search(
    objective: &Objective<'_>,
    from: &Point,
    step: &[f64],
    slope: f64,
    curved: bool,
) -> Result<Option<Advance>> {
    let shape_step = step[objective.problem.basis.shape_index()].abs();
    let mut length = (LONGEST_SHAPE_STEP / shape_step)
        .min(1.0)
        .min(objective.longest_step(&from.parameters, step));
    let mut met_edge = false;
    for attempt in 0..50 {
        let Some((point, curvature)) =
            objective.evaluate(moved(&from.parameters, length, step), curved)?
        else {
            met_edge = true;
            length *= if attempt < 8 { 0.5 } else { 0.1 };
            continue;
        };
        let (gain, promised) = (point.value - from.value, length * slope);
        let end_slope = dot(&point.gradient, step);
        // A gain too small to show in the value's digits still shows in the slopes at both ends.
        let hidden = gain.abs().max(promised) <= 1e-6 * (from.value.abs() + from.scale);
        if gain >= 1e-4 * promised || (hidden && end_slope >= -0.8 * slope) {
            let advance = Advance { point, curvature, met_edge };
            // Down the side of an exponential, Newton's steps keep one length however far it is.
            let creeps = length == 1.0 && end_slope > 0.33 * slope && slope > 100.0 * from.scale;
            return if creeps { lengthen(objective, from, step, advance) } else { Ok(advance) }
                .map(Some);
        }
        length *= if promised > gain {
            (0.5 * promised / (promised - gain)).clamp(0.1, 0.5)
        } else {
            0.1
        };
    }
    Ok(None)
}

/// Doubles the step while the objective is still rising at its end.
fn lengthen(
    objective: &Objective<'_>,
    from: &Point,
    step: &[f64],
    mut best: Advance,
) -> Result<Advance> {
    let shape_step = step[objective.problem.basis.shape_index()].abs();
    for length in (1..10)
        .map(|power| f64::from(1 << power))
        .filter(|length| length * shape_step <= LONGEST_SHAPE_STEP)
    {
        match objective.evaluate(moved(&from.parameters, length, step), best.curvature.is_some())? {
            Some((point, curvature))
                if point.value > best.point.value && dot(&point.gradient, step) > 0.0 =>
            {
                best = Advance { point, curvature, ..best };
            }
            _ => break,
        }
    }
    Ok(best)
}

/// Recent moves and the fall in the gradient over each, which correct an inexact curvature as in
/// limited-memory BFGS.
#[derive(Default)]
struct Secants(Vec<(Vec<f64>, Vec<f64>)>);

impl Secants {
    fn push(&mut self, from: &Point, to: &Point) {
        let (change, fall) = (
            moved(&to.parameters, -1.0, &from.parameters),
            moved(&from.gradient, -1.0, &to.gradient),
        );
        if dot(&change, &fall) <= 0.0 {
            return self.0.clear();
        }
        if self.0.len() == 12 {
            self.0.remove(0);
        }
        self.0.push((change, fall));
    }

    /// The step, and the objective's slope along it.
    fn step(
        &self,
        objective: &Objective<'_>,
        curvature: &Curvature,
        gradient: &[f64],
    ) -> Result<(Vec<f64>, f64)> {
        let mut rest = gradient.to_vec();
        let mut weights = Vec::with_capacity(self.0.len());
        for (change, fall) in self.0.iter().rev() {
            let weight = dot(change, &rest) / dot(change, fall);
            subtract_scaled(&mut rest, weight, fall);
            weights.push(weight);
        }
        let pull = objective.constraint_forces(curvature, |_, solved| dot(solved, &rest))?;
        subtract_scaled(&mut rest, 1.0, &pull);
        let mut step = curvature.step(&rest);
        for ((change, fall), weight) in self.0.iter().zip(weights.iter().rev()) {
            let correction = dot(fall, &step) / dot(change, fall) - weight;
            subtract_scaled(&mut step, correction, change);
        }
        let slope = dot(&moved(gradient, -1.0, &pull), &step);
        Ok((step, slope))
    }
}
