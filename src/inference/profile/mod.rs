//! The likelihood with some coefficients held fixed: intervals and tests that need no normality.

mod limit;

use super::interval::{Interval, cutoff};
use crate::design::Data;
use crate::error::{Error, Result};
use crate::fit::Fit;
use crate::kernel::{Context, dot};
use crate::likelihood::{Information, Likelihood};
use crate::pass::InMemory;
use crate::solve::{
    Limits, Maximum, Objective, Problem, firth_starts, make_valid, maximize, moved,
};

const LIMITS: Limits = Limits { tolerance: 1e-5, iterations: 200 };
const MOST_MOVES: usize = 100;
const FURTHER_STARTS: usize = 8;

pub(crate) struct Profile<'a> {
    objective: Objective<'a>,
    top: Maximum,
    dispersion: f64,
}

impl<'a> Profile<'a> {
    /// `problem` comes from [`Fit::revisit`].
    pub(crate) fn new(fit: &Fit, problem: &'a Problem<'a>) -> Result<Self> {
        let estimates = &fit.estimates;
        fit.refuse_robust("likelihood to profile", "use Wald intervals and tests")?;
        if !estimates.likelihood.has_maximum() {
            let message = "with a link that isn't canonical, a Firth fit maximises no likelihood; use Wald intervals and tests";
            return Err(Error::Unsupported(message.into()));
        }
        let likelihood = match &estimates.likelihood {
            Likelihood::Glm(glm, _) => Likelihood::Glm(glm.clone(), Information::Observed),
            other => other.clone(),
        };
        let mut objective = Objective::new(problem, likelihood, estimates.free.clone());
        objective.orthogonal = estimates.rotation.is_some();
        objective.limit_theta();
        let top = if fit.converged() {
            maximize(&objective, estimates.parameters.clone(), None, LIMITS)?
        } else {
            None
        };
        let message = "the fit did not converge, so it has no maximum to profile from";
        Ok(Self {
            objective,
            top: top.ok_or_else(|| Error::Unsupported(message.into()))?,
            dispersion: fit.dispersion(),
        })
    }

    fn constrained(&self, columns: &[usize]) -> Result<Objective<'a>> {
        let basis = &self.objective.problem.basis;
        if let Some(column) = columns.iter().find(|&&column| column >= basis.shape_index()) {
            return Err(Error::InvalidOption(format!("the fit has no coefficient {column}")));
        }
        let free = self.objective.free.iter().filter(|index| columns.contains(index));
        Ok(Objective {
            constraints: free.map(|&index| basis.contrast(index)).collect(),
            ..self.objective.clone()
        })
    }

    /// Negative if the fit is only a local maximum, and the restricted one is higher.
    fn statistic_at(&self, found: &Maximum) -> f64 {
        2.0 * (self.top.point.value - found.point.value) / self.dispersion
    }

    /// A higher maximum than `found` under the same constraints, if other starts lead to one.
    fn higher(&self, objective: &Objective<'_>, found: &Maximum) -> Result<Option<Maximum>> {
        let mut best: Option<Maximum> = None;
        let targets: Vec<_> = objective
            .constraints
            .iter()
            .map(|normal| dot(normal, &found.point.parameters))
            .collect();
        for start in firth_starts(objective, &self.top, FURTHER_STARTS) {
            let shift = objective.shift_to(&targets, &start, &found.curvature)?;
            let rival = maximize(objective, moved(&start, 1.0, &shift), None, LIMITS)?;
            let bar = best.as_ref().unwrap_or(found).point.value + 1e-6;
            best = rival
                .filter(|rival| {
                    rival.converged
                        && rival.point.value > bar
                        && objective.meets(&targets, &rival.point.parameters)
                })
                .or(best);
        }
        Ok(best)
    }

    /// The likelihood-ratio chi-square for all of `columns` being zero, or NaN if that fit fails.
    pub(crate) fn statistic(&self, columns: &[usize]) -> Result<f64> {
        let objective = self.constrained(columns)?;
        let found = follow(&objective, &self.top, &vec![0.0; objective.constraints.len()])?;
        Ok(match found {
            Restricted::Maximum(found) => {
                let statistic =
                    self.statistic_at(&self.higher(&objective, &found)?.unwrap_or(*found));
                let rounding = 1e-3 + 1e-12 * self.top.point.value.abs() / self.dispersion;
                if statistic < -rounding { f64::NAN } else { statistic.max(0.0) }
            }
            Restricted::Impossible => f64::INFINITY,
            Restricted::Failed => f64::NAN,
        })
    }
}

enum Restricted {
    Maximum(Box<Maximum>),
    /// No coefficients with these values keep every mean in its range.
    Impossible,
    Failed,
}

/// Follows the constrained maximum from `from` until the constraints have these values.
fn follow(objective: &Objective<'_>, from: &Maximum, targets: &[f64]) -> Result<Restricted> {
    let (problem, mut latest, mut share) = (objective.problem, None::<Maximum>, 1.0f64);
    let bounded_glm =
        objective.likelihood.glm().filter(|_| objective.likelihood.bounds().is_some());
    for _ in 0..MOST_MOVES {
        let Maximum { point, curvature, .. } = latest.as_ref().unwrap_or(from);
        let shift = objective.shift_to(targets, &point.parameters, curvature)?;
        let length = share.min(objective.longest_step(&point.parameters, &shift));
        let mut start = moved(&point.parameters, length, &shift);
        if let Some(glm) = bounded_glm {
            let Some(valid) = make_valid(objective, &[problem.seed(glm)], start)? else {
                return Ok(Restricted::Impossible);
            };
            start = valid;
        }
        let found = maximize(objective, start, Some(curvature.clone()), LIMITS)?;
        match found
            .filter(|found| found.converged || objective.is_past_ceiling(&found.point.parameters))
        {
            Some(found) if length == 1.0 && objective.meets(targets, &found.point.parameters) => {
                return Ok(Restricted::Maximum(found.into()));
            }
            Some(found) => (latest, share) = (Some(found), (2.0 * share).min(1.0)),
            None if share < 1e-3 => break,
            None => share = 0.25 * length,
        }
    }
    Ok(Restricted::Failed)
}

impl Fit {
    /// The limits at which the profile likelihood, penalised for a Firth fit, falls by the
    /// chi-square quantile of `level`. `data` is the training data.
    ///
    /// A limit that doesn't exist is infinite. It is NaN if a restricted fit failed.
    pub fn profile_intervals(&self, data: &Data<'_>, level: f64) -> Result<Vec<Interval>> {
        let (cutoff, mut intervals) = (cutoff(level, f64::INFINITY)?, self.wald_intervals(level)?);
        let (source, context) = (InMemory::new([data]), Context::new(None, None));
        let problem = self.revisit(&source, &context)?;
        let profile = Profile::new(self, &problem)?;
        for &column in &self.estimates.kept {
            (intervals[column].lower, intervals[column].upper) =
                (profile.limit(column, -cutoff)?, profile.limit(column, cutoff)?);
        }
        Ok(intervals)
    }

    /// The likelihood-ratio chi-square, penalised for a Firth fit, for the coefficients at
    /// `columns` all being zero. `data` is the training data. It is NaN if that fit failed.
    pub fn likelihood_ratio(&self, data: &Data<'_>, columns: &[usize]) -> Result<f64> {
        let (source, context) = (InMemory::new([data]), Context::new(None, None));
        let problem = self.revisit(&source, &context)?;
        Profile::new(self, &problem)?.statistic(columns)
    }
}
