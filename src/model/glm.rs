//! Generalized linear models.

use super::search::Search;
use super::settings::{Settings, common_methods};
use super::solution::Solution;
use super::{Estimator, Solver, firth, null};
use crate::error::{Error, Result};
use crate::family::{Family, Kind};
use crate::fit::{Fit, Note, NoteKind, Statistics};
use crate::kernel::Context;
use crate::likelihood::{GlmLikelihood, Information, Likelihood};
use crate::link::Link;
use crate::pass::{Source, Survey, SurveyRequest};
use crate::solve::{Curvature, Limits, Objective, Problem};

/// A generalized linear model, as R's `glm` fits it.
///
/// ```
/// use glmkit::family::Binomial;
/// use glmkit::link::Logit;
/// use glmkit::{Data, Design, Glm, NoteKind};
///
/// let design = Design::builder(4).intercept().column(&[0, 0, 1, 1]).build()?;
/// let data = Data::builder(design).response(&[0, 1, 1, 1]).build()?;
///
/// let plain = Glm::new(Binomial, Logit).fit(&data)?;
/// assert_eq!(plain.notes()[0].kind, NoteKind::Separation);
///
/// let firth = Glm::new(Binomial, Logit).firth(true).fit(&data)?;
/// assert!((firth.coefficients()[1] - 5f64.ln()).abs() < 1e-6);
/// # Ok::<(), glmkit::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Glm {
    pub(crate) likelihood: GlmLikelihood,
    pub(crate) firth: bool,
    pub(crate) settings: Settings,
}

impl Glm {
    /// A model whose responses follow `family`, and whose means `link` makes linear.
    pub fn new(family: impl Family, link: impl Link) -> Self {
        Self {
            likelihood: GlmLikelihood::new(family, link),
            firth: false,
            settings: Settings::default(),
        }
    }

    /// Firth's mean bias reduction, which keeps estimates finite. For a binomial or Poisson.
    pub fn firth(mut self, firth: bool) -> Self {
        self.firth = firth;
        self
    }

    common_methods!();
}

impl Estimator for Glm {
    fn validate(&self) -> Result<()> {
        if self.firth && !matches!(self.likelihood.family.kind, Kind::Binomial | Kind::Poisson) {
            return Err(Error::InvalidOption(
                "Firth's bias reduction needs a binomial or Poisson family".into(),
            ));
        }
        self.settings.validate(&[Solver::Qr, Solver::Cholesky])
    }

    fn estimate(&self, source: &dyn Source, context: &Context<'_>) -> Result<Fit> {
        let glm = &self.likelihood;
        let problem = survey(glm, source, context)?;
        let solution = solve(&problem, glm, self.firth, &self.settings)?;
        let kept = solution.objective.free.clone();
        let (mut statistics, mut notes) = solution.report(&kept)?;

        let expected = Likelihood::Glm(glm.clone(), Information::Expected);
        let is_measured = glm.is_canonical() && !self.firth && !solution.maximum.on_edge;
        let solution =
            if is_measured { solution } else { solution.measured_by(expected.clone())? };
        add_deviances(&solution, glm, self.firth, &mut statistics, &mut notes)?;
        add_likelihood(&problem.survey, glm, &mut statistics, &mut notes);
        if self.firth && glm.is_canonical() {
            // A fractional response has no likelihood, but its deviance is still maximised.
            let plain = statistics.log_likelihood.unwrap_or(solution.value());
            statistics.penalized_log_likelihood = Some(plain + firth::penalty(&solution));
        }
        statistics.passes = context.passes();
        let likelihood = if self.firth { Likelihood::Firth(glm.clone()) } else { expected };
        Ok(Fit::new(solution.estimates(likelihood, kept)?, statistics, notes))
    }
}

pub(super) fn survey<'a>(
    glm: &GlmLikelihood,
    source: &'a dyn Source,
    context: &'a Context<'a>,
) -> Result<Problem<'a>> {
    let request =
        SurveyRequest { parts: 1, support: glm.family.support(), family: Some(glm.family.clone()) };
    Problem::new(source, &request, context)
}

pub(super) fn solve<'a>(
    problem: &'a Problem<'a>,
    glm: &GlmLikelihood,
    firth: bool,
    settings: &Settings,
) -> Result<Solution<'a>> {
    let seeds = [problem.seed(glm)];
    if firth {
        return firth::solve(problem, &seeds, settings);
    }
    let limits = settings.limits(&problem.survey);
    let likelihood = Likelihood::Glm(glm.clone(), Information::Observed);
    Search::new(problem, &seeds, likelihood, false, settings)?
        .run(|objective, start, inherited| climb(glm, objective, start, inherited, limits))
}

fn climb<'a>(
    glm: &GlmLikelihood,
    objective: &Objective<'a>,
    start: Vec<f64>,
    inherited: Option<Curvature>,
    limits: Limits,
) -> Result<Option<Solution<'a>>> {
    if glm.is_canonical() || inherited.is_some() || objective.likelihood.bounds().is_some() {
        return Solution::climb(objective, start, inherited, limits);
    }
    // Far from the maximum Fisher's steps are the safer, and near it Newton's are the faster.
    let scoring = objective.with_likelihood(Likelihood::Glm(glm.clone(), Information::Expected));
    let rough = Limits { tolerance: 1.0, iterations: (limits.iterations / 2).min(4) };
    let Some(near) = Solution::climb(&scoring, start, None, rough)? else { return Ok(None) };
    let iterations = near.maximum.iterations;
    let found = Solution::climb(objective, near.parameters(), None, limits.after(iterations))?;
    Ok(found.map(|found| found.after(iterations)))
}

/// `solution` must be measured by `glm`.
pub(super) fn add_deviances(
    solution: &Solution<'_>,
    glm: &GlmLikelihood,
    firth: bool,
    statistics: &mut Statistics,
    notes: &mut Vec<Note>,
) -> Result<()> {
    let problem = solution.objective.problem;
    statistics.deviance = Some((-2.0 * solution.value()).max(0.0));
    statistics.pearson = Some(solution.maximum.point.pearson);
    statistics.null_deviance = null::deviance(problem, glm, firth)?;
    // Without an intercept there is nothing to fit, and many links have no mean at zero.
    if statistics.null_deviance.is_none() && problem.basis.intercepts[0].is_some() {
        notes.push(NoteKind::NoNullFit.into());
    }
    Ok(())
}

fn add_likelihood(
    survey: &Survey,
    glm: &GlmLikelihood,
    statistics: &mut Statistics,
    notes: &mut Vec<Note>,
) {
    let deviance = statistics.deviance.unwrap_or(f64::NAN);
    let mut log_likelihood = survey.saturated.log_likelihood - 0.5 * deviance;
    if glm.family.estimates_dispersion() {
        let freedom = statistics.residual_freedom;
        statistics.dispersion = statistics
            .pearson
            .filter(|_| freedom > 0.0)
            .map_or(f64::NAN, |pearson| pearson / freedom);
        statistics.parameters += 1;
        // As in R, the likelihood is taken at the mean deviance, not at Pearson's estimate.
        let cases =
            if glm.family.kind == Kind::Gaussian { survey.observations } else { survey.weight };
        let spread = if deviance > 0.0 {
            glm.family.dispersion_log_density(deviance / cases)
        } else {
            f64::INFINITY
        };
        log_likelihood = survey.saturated.log_likelihood + cases * (spread - 0.5);
    }
    statistics.log_likelihood = Some(log_likelihood).filter(|value| !value.is_nan());
    notes.extend(survey.saturated.fractional_counts.then(|| NoteKind::FractionalCounts.into()));
    if let Kind::NegativeBinomial { theta } = glm.family.kind {
        statistics.theta = Some(theta);
    }
}
