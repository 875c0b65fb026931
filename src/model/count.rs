//! What the negative binomial, hurdle and zero-inflated models share.

use super::search::Search;
use super::settings::Settings;
use super::solution::Solution;
use crate::design::{COUNT, ZERO};
use crate::error::{Error, Result};
use crate::family::{Binomial, NegativeBinomial, Poisson, SharedFamily, Support};
use crate::fit::{Fit, Note, NoteKind, Statistics};
use crate::kernel::Context;
use crate::likelihood::{CountLikelihood, GlmLikelihood, Likelihood, Outcome, Seed, Zeros};
use crate::link::{Log, SharedLink};
use crate::pass::{Source, SurveyRequest};
use crate::solve::{Curvature, Iterate, Limits, Objective, Problem};

/// The distribution of the counts in a two-part model.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum CountDistribution {
    /// The variance is μ.
    #[default]
    Poisson,
    /// The variance is μ + μ²/θ, and theta is estimated.
    NegativeBinomial,
    /// The negative binomial with θ = 1.
    Geometric,
}

/// An algorithm that takes parameters near a maximum, where Newton's method confirms it.
pub(super) type Approach<'a> = &'a dyn Fn(&Objective<'_>, Vec<f64>, Limits) -> Result<Iterate>;

pub(super) struct CountModel {
    pub(super) likelihood: CountLikelihood,
    estimates_theta: bool,
}

impl CountModel {
    pub(super) fn plain(link: SharedLink) -> Self {
        Self {
            likelihood: CountLikelihood { overdispersed: true, link, zeros: Zeros::Plain },
            estimates_theta: true,
        }
    }

    pub(super) fn two_part(distribution: CountDistribution, zeros: Zeros) -> Self {
        let overdispersed = distribution != CountDistribution::Poisson;
        let likelihood = CountLikelihood { overdispersed, link: SharedLink::new(Log), zeros };
        Self { likelihood, estimates_theta: distribution == CountDistribution::NegativeBinomial }
    }

    pub(super) fn survey<'a>(
        &self,
        source: &'a dyn Source,
        context: &'a Context<'a>,
    ) -> Result<Problem<'a>> {
        let parts = 1 + usize::from(self.likelihood.zeros.link().is_some());
        let problem = Problem::new(
            source,
            &SurveyRequest { parts, support: Support::Counts, family: None },
            context,
        )?;
        if problem.survey.response == 0.0 {
            let message =
                "every count is zero, so the distribution of the counts can't be estimated";
            return Err(Error::InvalidData(message.into()));
        }
        Ok(problem)
    }

    pub(super) fn search<'a>(
        &self,
        problem: &'a Problem<'a>,
        settings: &Settings,
    ) -> Result<Search<'a>> {
        let CountLikelihood { overdispersed, link, zeros } = &self.likelihood;
        let survey = &problem.survey;
        // A Poisson's weights would let a few huge counts decide an overdispersed start.
        let family = if *overdispersed {
            SharedFamily::new(NegativeBinomial::new(1.0)?)
        } else {
            SharedFamily::new(Poisson)
        };
        let counts = |outcome| {
            Seed::new(
                GlmLikelihood { family, link: link.clone() },
                outcome,
                survey.mean_response(),
                1.0,
            )
        };
        let binary = |link: &SharedLink, outcome, share| {
            Seed::new(
                GlmLikelihood { family: SharedFamily::new(Binomial), link: link.clone() },
                outcome,
                share,
                1.0,
            )
        };
        let zero_share = survey.zeros / survey.weight;
        let seeds = match zeros {
            Zeros::Plain => vec![counts(Outcome::Response)],
            Zeros::Hurdle(link) => vec![
                counts(Outcome::PositiveResponse),
                binary(link, Outcome::IsPositive, 1.0 - zero_share),
            ],
            Zeros::Inflated(link) => {
                vec![counts(Outcome::Response), binary(link, Outcome::IsZero, 0.5 * zero_share)]
            }
        };
        let mut search = Search::new(
            problem,
            &seeds,
            Likelihood::Count(self.likelihood.clone()),
            self.estimates_theta,
            settings,
        )?;
        search.objective.limit_theta();
        Ok(search)
    }

    /// The statistics and notes of a solution.
    pub(super) fn report(
        &self,
        solution: &Solution<'_>,
        kept: &[usize],
    ) -> Result<(Statistics, Vec<Note>)> {
        let (mut statistics, mut notes) = solution.report(kept)?;
        statistics.log_likelihood = Some(solution.value());
        statistics.parameters += usize::from(self.estimates_theta);
        let ln_theta =
            solution.maximum.point.parameters[solution.objective.problem.basis.shape_index()];
        if solution.objective.likelihood.uses_theta() {
            statistics.theta = Some(ln_theta.exp());
        } else if self.estimates_theta {
            statistics.theta = Some(f64::INFINITY);
            notes.push(NoteKind::ThetaInfinite.into());
        }
        Ok((statistics, notes))
    }

    /// A two-part fit, whose errors come from the observed information of all its parameters.
    pub(super) fn finish(
        &self,
        solution: Solution<'_>,
        kept: Vec<usize>,
        note: Option<Note>,
    ) -> Result<Fit> {
        let (mut statistics, mut notes) = self.report(&solution, &kept)?;
        notes.extend(note);
        let (problem, overdispersed) =
            (solution.objective.problem, solution.objective.likelihood.uses_theta());
        statistics.residual_freedom -= f64::from(self.estimates_theta);
        statistics.passes = problem.context.passes();
        let estimates = solution.estimates(
            Likelihood::Count(CountLikelihood { overdispersed, ..self.likelihood.clone() }),
            kept,
        )?;
        if self.estimates_theta && overdispersed {
            let shape = problem.basis.shape_index();
            statistics.theta_standard_error = statistics
                .theta
                .map(|theta| theta * estimates.inverse_information[[shape, shape]].sqrt());
        }
        Ok(Fit::new(estimates, statistics, notes))
    }
}

pub(super) fn validate_zero_link(link: &SharedLink) -> Result<()> {
    if link.is_unitless() {
        return Ok(());
    }
    Err(Error::InvalidOption(format!(
        "the zero part needs a link for probabilities, such as logit, not {}",
        link.name()
    )))
}

/// The same objective at an infinite theta.
pub(super) fn poisson_limit<'a>(objective: &Objective<'a>) -> Objective<'a> {
    let mut limit = objective.within(&[COUNT, ZERO]);
    if let Likelihood::Count(count) = &mut limit.likelihood {
        count.overdispersed = false;
    }
    limit.shape_ceiling = f64::INFINITY;
    limit
}

/// Newton's method, which goes on in the Poisson model if theta grows without end.
pub(super) fn climb<'a>(
    objective: &Objective<'a>,
    start: Vec<f64>,
    inherited: Option<Curvature>,
    limits: Limits,
) -> Result<Option<Solution<'a>>> {
    let Some(found) = Solution::climb(objective, start, inherited, limits)? else {
        return Ok(None);
    };
    let iterations = found.maximum.iterations;
    if !objective.is_past_ceiling(&found.maximum.point.parameters) {
        return Ok(Some(found));
    }
    let limit = Solution::climb(
        &poisson_limit(objective),
        found.parameters(),
        None,
        limits.after(iterations),
    )?;
    Ok(Some(limit.map_or(found, |limit| limit.after(iterations))))
}

/// `approach`, and then Newton's method with the iterations that remain.
pub(super) fn approach_and_climb<'a>(
    approach: Approach<'_>,
    objective: &Objective<'a>,
    start: Vec<f64>,
    limits: Limits,
) -> Result<Option<Solution<'a>>> {
    let rough =
        Limits { tolerance: limits.tolerance.max(1e-4), iterations: limits.iterations.div_ceil(2) };
    let near = approach(objective, start, rough)?;
    let found = climb(objective, near.parameters, None, limits.after(near.iterations))?;
    Ok(found.map(|found| found.after(near.iterations)))
}

/// Newton's method, and where it stalls a slower, surer `approach` from the same start.
pub(super) fn climb_or_approach<'a>(
    approach: Approach<'_>,
    objective: &Objective<'a>,
    start: Vec<f64>,
    inherited: Option<Curvature>,
    limits: Limits,
) -> Result<Option<Solution<'a>>> {
    match climb(objective, start.clone(), inherited, limits)? {
        Some(found) if !found.maximum.converged => Ok(Solution::best([
            Some(found),
            approach_and_climb(approach, objective, start, limits)?,
        ])),
        found => Ok(found),
    }
}

/// Where the data says little of theta, its likelihood can have a maximum at each end as well as
/// one inside. Tries those that `found` is not.
pub(super) fn explore_theta<'a>(
    objective: &Objective<'a>,
    found: Solution<'a>,
    limits: Limits,
) -> Result<Solution<'a>> {
    let (survey, shape) = (&objective.problem.survey, objective.problem.basis.shape_index());
    let finite = found.objective.likelihood.uses_theta();
    // The rival maxima come of coefficients that bend to a few rows.
    let rows_each = survey.repeated_rows() / objective.free.len() as f64;
    let well_known =
        finite && found.is_regular() && found.maximum.curvature.diagonal[shape] * rows_each > 200.0;
    if !objective.free.contains(&shape)
        || rows_each > 50.0
        || well_known
        || !found.maximum.converged
    {
        return Ok(found);
    }
    let mut candidates = Vec::new();
    if finite {
        candidates.push(Solution::climb(
            &poisson_limit(objective),
            found.parameters(),
            None,
            limits,
        )?);
    }
    let coefficients =
        Objective { shape_ceiling: f64::INFINITY, ..objective.within(&[COUNT, ZERO]) };
    for ln_theta in [-2.0, 2.5] {
        let mut start = found.parameters();
        start[shape] = ln_theta;
        if let Some(near) = Solution::climb(
            &coefficients,
            start,
            None,
            Limits { tolerance: 0.1, iterations: limits.iterations.min(10) },
        )? {
            candidates.push(climb(objective, near.parameters(), None, limits)?);
        }
    }
    Ok(found.or_better(candidates))
}
