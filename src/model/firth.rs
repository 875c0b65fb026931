//! Firth's mean bias reduction.

use super::search::{FEW_ROWS, Search, spread};
use super::settings::Settings;
use super::solution::Solution;
use crate::error::Result;
use crate::family::Kind;
use crate::likelihood::{Likelihood, Seed};
use crate::solve::{Limits, Problem, solve_equations};

const FURTHER_STARTS: usize = 16;

pub(super) fn solve<'a>(
    problem: &'a Problem<'a>,
    seeds: &[Seed; 1],
    settings: &Settings,
) -> Result<Solution<'a>> {
    let glm = &seeds[0].glm;
    let mut search = Search::new(problem, seeds, Likelihood::Firth(glm.clone()), false, settings)?;
    if glm.is_canonical() {
        // The curvature is inexact, so the last step leaves a share of its own size.
        let limits = settings.limits_or(1e-7, 200);
        let found = search.run(|objective, start, inherited| {
            // With many rows the plain maximum is near, and its passes cost a third as much.
            let plain = objective.with_likelihood(objective.likelihood.plain());
            let rough = Limits { tolerance: 2.0, iterations: 2 };
            let near = inherited
                .map(|curvature| Solution::climb(&plain, start.clone(), Some(curvature), rough))
                .transpose()?;
            Solution::climb(
                objective,
                near.flatten().map_or(start, |near| near.parameters()),
                None,
                limits,
            )
        })?;
        return explore(found, limits);
    }
    // With another link the adjusted score is no function's gradient.
    let limits = settings.limits_or(1e-8, 500);
    search.run(|objective, start, _| {
        let maximum = solve_equations(objective, start, limits)?;
        Ok(maximum.map(|maximum| Solution { objective: objective.clone(), maximum }))
    })
}

/// In few rows that are nearly separated the penalty, which isn't concave, outweighs the
/// likelihood. The sum can then have other maxima, most often further out.
fn explore(found: Solution<'_>, limits: Limits) -> Result<Solution<'_>> {
    let (objective, estimates) = (&found.objective, found.parameters());
    let (problem, rank) = (objective.problem, objective.free.len());
    let is_binomial =
        objective.likelihood.glm().is_some_and(|glm| glm.family.kind == Kind::Binomial);
    let misfit = found.maximum.point.pearson;
    if !is_binomial
        || problem.survey.repeated_rows().max(problem.survey.weight) > FEW_ROWS
        || rank < 2
        || misfit > 2.5 * rank as f64
        || !found.maximum.converged
    {
        return Ok(found);
    }
    let size = objective
        .free
        .iter()
        .map(|&index| estimates[index].abs() * problem.extents[index])
        .sum::<f64>()
        / rank as f64;
    let mut rivals = Vec::new();
    for attempt in 0..FURTHER_STARTS {
        let (stretch, noise) =
            ([2.5, 8.0, 1.0, 4.0][attempt % 4], if attempt < 2 { 0.0 } else { 2.0 * size });
        let mut start = estimates.clone();
        for (axis, &index) in objective.free.iter().enumerate() {
            start[index] =
                stretch * estimates[index] + noise * spread(attempt, axis) / problem.extents[index];
        }
        rivals.push(Solution::climb(objective, start, None, limits)?);
    }
    Ok(found.or_better(rivals))
}

/// Half the log-determinant of the information, in the user's own columns.
pub(super) fn penalty(measured: &Solution<'_>) -> f64 {
    let factors = &measured.objective.problem.basis.factors;
    let scaling: f64 = measured.objective.free.iter().map(|&index| factors[index].ln()).sum();
    0.5 * measured.maximum.curvature.ln_determinant() - scaling
}
