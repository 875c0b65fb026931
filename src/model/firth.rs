//! Firth's mean bias reduction.

use super::search::Search;
use super::settings::Settings;
use super::solution::Solution;
use crate::error::Result;
use crate::likelihood::{Likelihood, Seed};
use crate::solve::{Limits, Problem, firth_starts, solve_equations};

const FURTHER_STARTS: usize = 44;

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
    let limits = settings.limits_or(1e-8, 1000);
    search.run(|objective, start, _| {
        let maximum = solve_equations(objective, start, limits)?;
        Ok(maximum.map(|maximum| Solution { objective: objective.clone(), maximum }))
    })
}

/// Moves to the highest maximum that starts around this one lead to, until there is none higher.
fn explore(found: Solution<'_>, limits: Limits) -> Result<Solution<'_>> {
    let starts = firth_starts(&found.objective, &found.maximum, FURTHER_STARTS).into_iter();
    let rivals = starts
        .map(|start| Solution::climb(&found.objective, start, None, limits))
        .collect::<Result<_>>()?;
    let before = found.value();
    let best = found.or_better(rivals);
    if best.value() > before + 1e-3 { explore(best, limits) } else { Ok(best) }
}

/// Half the log-determinant of the information, in the user's own columns.
pub(super) fn penalty(measured: &Solution<'_>) -> f64 {
    let factors = &measured.objective.problem.basis.factors;
    let scaling: f64 = measured.objective.free.iter().map(|&index| factors[index].ln()).sum();
    0.5 * measured.maximum.curvature.ln_determinant() - scaling
}
