//! The rank of the design, and a valid place to start.

use super::newton::newton;
use super::rank::Rank;
use super::{Curvature, Limits, Objective, Problem};
use crate::error::{Error, Result};
use crate::likelihood::{Likelihood, Seed};
use crate::pass::InMemory;

pub(crate) struct Start {
    /// The columns that aren't aliased.
    pub(crate) kept: Vec<usize>,
    /// Whether the design needs QR.
    pub(crate) ill_conditioned: bool,
    pub(crate) parameters: Vec<f64>,
    /// From a fit to a sample, if there was one.
    pub(crate) curvature: Option<Curvature>,
}

impl Start {
    /// IRLS's first iterate, moved if need be to where `target` is valid.
    pub(crate) fn cold(
        problem: &Problem<'_>,
        seeds: &[Seed],
        target: &Likelihood,
        always_qr: bool,
    ) -> Result<Self> {
        let least_squares = Likelihood::Start { seeds: seeds.to_vec(), penalty: 0.0 };
        let columns: Vec<usize> = (0..problem.basis.shape_index()).collect();
        let pass = problem.pass(least_squares, vec![0.0; problem.basis.size()], &columns);
        let rank = Rank::find(problem, pass, columns, always_qr)?;
        let mut start = Self {
            kept: rank.kept(),
            ill_conditioned: rank.ill_conditioned,
            parameters: rank.step(),
            curvature: None,
        };
        if target.bounds().is_some() {
            let target = Objective {
                orthogonal: start.ill_conditioned,
                ..Objective::new(problem, target.clone(), start.kept.clone())
            };
            start.parameters =
                make_valid(&target, seeds, start.parameters)?.ok_or(Error::NoValidStart)?;
        }
        Ok(start)
    }

    /// For many rows in memory, the maximum of `target` on a sample of them. Otherwise as `cold`.
    pub(crate) fn warm(
        problem: &Problem<'_>,
        seeds: &[Seed],
        target: &Likelihood,
        frees_shape: bool,
    ) -> Result<Self> {
        // The sample's own error is √stride standard errors in each parameter, and its curvature
        // must be close enough for two or three steps to remove that.
        let (rows, size) = (problem.survey.rows, problem.basis.size());
        let stride = (rows / (4000 * size)).clamp(8, 32).min(rows / (40 * size).max(2000));
        let suitable = stride >= 5
            && target.has_maximum()
            && target.is_unitless()
            && target.bounds().is_none();
        let Some(batches) = suitable.then(|| problem.sample(stride)).transpose()?.flatten() else {
            return Self::cold(problem, seeds, target, false);
        };
        let source = InMemory::new(&batches);
        let mut sample = problem.clone();
        sample.source = &source;
        sample.share = batches.iter().map(|data| data.rows()).sum::<usize>() as f64 / rows as f64;

        // Full rank in the sample is full rank. Anything less may be a rare level's doing.
        let mut start = Self::cold(&sample, seeds, target, false)?;
        if start.kept.len() < problem.basis.shape_index() || start.ill_conditioned {
            start = Self::cold(problem, seeds, target, false)?;
        }
        if start.ill_conditioned {
            return Ok(start);
        }
        let free = start
            .kept
            .iter()
            .copied()
            .chain(frees_shape.then_some(problem.basis.shape_index()))
            .collect();
        let objective = Objective {
            prior: Some(start.parameters.clone()),
            ..Objective::new(&sample, target.plain(), free)
        };
        if let Some(mut found) = newton(
            &objective,
            start.parameters.clone(),
            None,
            Limits { tolerance: 1.0, iterations: 30 },
        )? {
            found.curvature.share = sample.share;
            (start.parameters, start.curvature) = (found.point.parameters, Some(found.curvature));
        }
        Ok(start)
    }
}

/// Moves the parameters, within `target`'s constraints, to where it is valid, if it is anywhere.
pub(crate) fn make_valid(
    target: &Objective<'_>,
    seeds: &[Seed],
    mut parameters: Vec<f64>,
) -> Result<Option<Vec<f64>>> {
    for penalty in (1..=8).map(|power| 100f64.powi(power)) {
        if target.point(parameters.clone())?.is_some() {
            return Ok(Some(parameters));
        }
        let penalized =
            target.with_likelihood(Likelihood::Start { seeds: seeds.to_vec(), penalty });
        if let Some(found) = newton(&penalized, parameters.clone(), None, Limits::inner(0.0))? {
            parameters = found.point.parameters;
        }
    }
    Ok(None)
}
