//! The search among a zero-inflated likelihood's maxima, and its limit of no inflation.

use super::count::{climb, poisson_limit};
use super::search::Search;
use super::solution::Solution;
use crate::design::{COUNT, SHAPE, ZERO};
use crate::error::Result;
use crate::likelihood::{CountLikelihood, Likelihood, Zeros};
use crate::link::SharedLink;
use crate::pass::{Pass, Want};
use crate::solve::{FEW_ROWS, Limits, Objective, Problem, spread};

/// Stands for a probability of zero.
const NO_INFLATION: f64 = 1e-16;
/// A zero part whose predictor is known this well in every row has no rival maximum.
const WELL_KNOWN: f64 = 0.6;
const SCATTERED_STARTS: usize = 40;

/// The best of `found`, of the maxima that other starts reach, and of the plain model.
pub(super) fn explore<'a>(
    search: &Search<'a>,
    likelihood: &CountLikelihood,
    found: Solution<'a>,
    limits: Limits,
) -> Result<Solution<'a>> {
    let (objective, problem) = (&search.objective, search.objective.problem);
    let Some(link) = likelihood.zeros.link() else { return Ok(found) };
    if found.is_regular() && uncertainty(&found)? < WELL_KNOWN {
        return Ok(found);
    }
    let plain = Likelihood::Count(CountLikelihood { zeros: Zeros::Plain, ..likelihood.clone() });
    let plain = objective.within(&[COUNT, SHAPE]).with_likelihood(plain);
    let Some(mut plain) = search.climb_from_start(|start| climb(&plain, start, None, limits))?
    else {
        return Ok(found);
    };

    let mut starts = Vec::from_iter(
        [0.03, 0.3].map(|share| with_inflation(problem, link, plain.parameters(), share)),
    );
    let mut candidates = Vec::new();
    if objective.free.contains(&problem.basis.shape_index()) {
        let limit = poisson_limit(objective);
        let poisson =
            search.climb_from_start(|start| Solution::climb(&limit, start, None, limits))?;
        starts.extend(poisson.as_ref().map(Solution::parameters));
        candidates.push(poisson);
    }
    if problem.survey.repeated_rows() <= FEW_ROWS {
        starts.extend(
            (0..SCATTERED_STARTS)
                .map(|index| scattered(objective, link, plain.parameters(), index)),
        );
    }
    for mut start in starts {
        let shape = &mut start[problem.basis.shape_index()];
        *shape = shape.min(2.0);
        candidates.push(climb(objective, start, None, limits)?);
    }
    // A start is how a user asks for a finite maximum, rather than a limit that is higher.
    if search.was_given_start() && found.is_regular() {
        candidates.retain(|rival| rival.as_ref().is_some_and(Solution::is_regular));
    }
    let best = found.or_better(candidates);

    // Only an intercept can take every row's inflation to zero.
    if !plain.maximum.converged || problem.basis.intercepts[ZERO].is_none() {
        return Ok(best);
    }
    let (gain, scale) = (best.value() - plain.value(), best.maximum.point.scale);
    // With too few zeros, the zero part can still single out one or two of them by chance.
    let chance =
        0.5 * objective.within(&[ZERO]).free.len() as f64 * problem.survey.observations.ln();
    if gain <= 1e-7 * scale
        || (gain < chance * scale && !best.is_regular() && lacks_zeros(objective, link, &plain)?)
    {
        plain.maximum.point.parameters =
            with_inflation(problem, link, plain.parameters(), NO_INFLATION);
        return Ok(plain);
    }
    Ok(best)
}

/// The largest standard error that one coefficient gives the zero part's predictor.
fn uncertainty(solution: &Solution<'_>) -> Result<f64> {
    let (problem, curvature) = (solution.objective.problem, &solution.maximum.curvature);
    let mut unit = vec![0.0; problem.basis.size()];
    let mut largest = 0.0f64;
    for &index in problem.basis.within(ZERO, &solution.objective.free) {
        unit[index] = 1.0;
        let variance = curvature.solve(&unit)[index] * solution.maximum.point.scale;
        unit[index] = 0.0;
        largest = largest.max(variance.sqrt() * problem.extents[index]);
        problem.context.poll()?;
    }
    Ok(largest)
}

/// Gives every row about this probability of an excess zero, or less.
fn with_inflation(
    problem: &Problem<'_>,
    link: &SharedLink,
    mut parameters: Vec<f64>,
    share: f64,
) -> Vec<f64> {
    let basis = &problem.basis;
    parameters[basis.range(ZERO)].fill(0.0);
    if let Some(intercept) = basis.intercepts[ZERO] {
        let predictor = link.predictor(share) - problem.survey.largest_offset[ZERO];
        parameters[intercept.index] =
            predictor / (intercept.value * basis.factors[intercept.index]);
    }
    parameters
}

/// A zero part that rises toward one side of the rows, steeply for later starts.
fn scattered(
    objective: &Objective<'_>,
    link: &SharedLink,
    parameters: Vec<f64>,
    start: usize,
) -> Vec<f64> {
    let problem = objective.problem;
    let mut parameters = with_inflation(problem, link, parameters, 0.1);
    let intercept = problem.basis.intercepts[ZERO];
    let slopes = problem
        .basis
        .within(ZERO, &objective.free)
        .iter()
        .filter(|&&index| intercept.is_none_or(|found| found.index != index));
    let coordinate = |place: usize| spread(start, place);
    let norm =
        (0..slopes.clone().count()).map(|place| coordinate(place).powi(2)).sum::<f64>().sqrt();
    let steepness = [5.0, 15.0, 45.0][start % 3];
    let mut middle = 0.0;
    for (place, &index) in slopes.enumerate() {
        let mean = problem.column_mean(index);
        parameters[index] = steepness * coordinate(place)
            / (norm * (problem.extents[index] - mean.abs()).max(mean.abs()));
        middle += parameters[index] * mean;
    }
    if let Some(intercept) = intercept {
        parameters[intercept.index] -=
            (middle + 0.4 * steepness) / (intercept.value * problem.basis.factors[intercept.index]);
    }
    parameters
}

/// Whether the score for a constant inflation is more than a standard error below zero.
fn lacks_zeros(objective: &Objective<'_>, link: &SharedLink, plain: &Solution<'_>) -> Result<bool> {
    let problem = objective.problem;
    let Some(intercept) = problem.basis.intercepts[ZERO] else { return Ok(false) };
    let objective = if plain.objective.likelihood.uses_theta() {
        objective.clone()
    } else {
        poisson_limit(objective)
    };
    let pass =
        objective.within(&[ZERO]).pass(with_inflation(problem, link, plain.parameters(), 1e-8));
    let sums = problem.run(&Pass { want: Want::Meat { leverage_power: 0 }, ..pass })?;
    Ok(sums.score[intercept.index] * intercept.value.signum()
        < -sums.matrix[[intercept.index; 2]].sqrt())
}
