//! Fits that outliers can move only so far.

use std::sync::Arc;

use super::settings::{Settings, common_methods};
use super::solution::Solution;
use super::{Estimator, glm};
use crate::error::{Error, Result};
use crate::family::{Family, Kind, NegativeBinomial, SharedFamily};
use crate::fit::{Fit, NoteKind};
use crate::kernel::Context;
use crate::likelihood::{
    Clip, GlmLikelihood, Information, Likelihood, RobustLikelihood, RobustSums,
};
use crate::linalg::{self, Cholesky, Matrix};
use crate::link::Link;
use crate::pass::{Pass, Source, Want};
use crate::solve::{
    Limits, Maximum, Objective, Start, fixed_point, scoring_update, solve_equations,
};

/// The estimating equations of a [`Robust`] fit.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum RobustMethod {
    /// Cantoni and Ronchetti's (2001) Huber quasi-likelihood, which bounds each Pearson residual.
    /// The default bound is 1.345.
    #[default]
    Mqle,
    /// Künsch, Stefanski and Carroll's (1989) estimator, which bounds each row's influence, and so
    /// resists outlying predictors too. The bound must exceed √p, and the default is 2√p.
    Cubif,
}

/// A binomial or Poisson model that resists outliers.
///
/// A row of weight `w` is a count of `w` times its response, as a binomial share is.
///
/// ```
/// use glmkit::family::Poisson;
/// use glmkit::link::Log;
/// use glmkit::{Data, Design, Robust};
///
/// let design = Design::builder(7).intercept().build()?;
/// let data = Data::builder(design).response(&[4, 5, 6, 5, 4, 6, 900]).build()?;
/// let fit = Robust::new(Poisson, Log).fit(&data)?;
/// assert!(fit.coefficients()[0].exp() < 6.0);
/// assert!(fit.robustness_weights(&data)?[6] < 0.01);
/// # Ok::<(), glmkit::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Robust {
    pub(crate) likelihood: GlmLikelihood,
    pub(crate) method: RobustMethod,
    pub(crate) bound: Option<f64>,
    pub(crate) settings: Settings,
}

impl Robust {
    /// `family` must be [`Binomial`](crate::family::Binomial) or [`Poisson`](crate::family::Poisson).
    pub fn new(family: impl Family, link: impl Link) -> Self {
        let likelihood = GlmLikelihood::new(family, link);
        Self {
            likelihood,
            method: RobustMethod::default(),
            bound: None,
            settings: Settings::default(),
        }
    }

    /// The estimating equations.
    pub fn method(mut self, method: RobustMethod) -> Self {
        self.method = method;
        self
    }

    /// A lower bound resists outliers more, and is less efficient without them.
    pub fn bound(mut self, bound: f64) -> Self {
        self.bound = Some(bound);
        self
    }

    common_methods!();

    fn equations(&self, rank: usize) -> Result<RobustLikelihood> {
        let least = (rank as f64).sqrt();
        let (clip, bound) = match self.method {
            RobustMethod::Mqle => (Clip::Pearson, self.bound.unwrap_or(1.345)),
            RobustMethod::Cubif => (Clip::Influence, self.bound.unwrap_or(2.0 * least.max(1.0))),
        };
        if clip == Clip::Influence && bound <= least {
            return Err(Error::InvalidOption(format!(
                "CUBIF's bound must exceed the square root of the {rank} coefficients, {least:.4}, but is {bound}"
            )));
        }
        Ok(RobustLikelihood { glm: self.likelihood.clone(), clip, bound })
    }
}

impl Estimator for Robust {
    fn validate(&self) -> Result<()> {
        if !matches!(self.likelihood.family.kind, Kind::Binomial | Kind::Poisson) {
            return Err(Error::InvalidOption(
                "a robust fit needs a binomial or Poisson family".into(),
            ));
        }
        if self.bound.is_some_and(|bound| !(bound > 0.0 && bound.is_finite())) {
            return Err(Error::InvalidOption("the bound must be positive and finite".into()));
        }
        self.settings.validate(&[])
    }

    fn estimate(&self, source: &dyn Source, context: &Context<'_>) -> Result<Fit> {
        let glm = &self.likelihood;
        let problem = glm::survey(glm, source, context)?;
        if problem.survey.saturated.fractional_counts
            || (problem.survey.fractional_weights && glm.family.kind == Kind::Binomial)
        {
            let message = "a robust fit needs whole counts: each response times its weight, and a binomial's weights";
            return Err(Error::InvalidData(message.into()));
        }
        let plain = glm::solve(&problem, glm, false, &Settings::default())?;
        let (_, plain_notes) = plain.report(&plain.objective.free)?;
        let plain = plain.measured_by(Likelihood::Glm(glm.clone(), Information::Expected))?;
        let kept = plain.objective.free.clone();
        let robust = self.equations(kept.len())?;

        // One set of coordinates serves throughout, so that matrices from all passes agree.
        let mut objective = plain
            .objective
            .with_likelihood(Likelihood::Robust(robust.clone(), RobustSums::Reweighted));
        let curvature = &plain.maximum.curvature;
        objective.rotation =
            curvature.rotation.clone().map(|rotation| (rotation, curvature.diagonal.clone()));
        let limits = self.settings.limits_or(1e-9, 1000);
        let solve = |start: Vec<f64>| -> Result<_> {
            let mut objective = objective.clone();
            let maximum = match robust.clip {
                Clip::Pearson => solve_equations(&objective, start, limits)?,
                Clip::Influence => solve_cubif(&mut objective, &robust, start, limits)?,
            };
            Ok(maximum.map(|maximum| Solution { objective, maximum }))
        };
        // A start that leads nowhere says nothing of the data, so our own are tried next.
        let given = self.settings.start_parameters(&problem.basis, &kept)?.map(solve);
        let solution = match given {
            Some(Ok(Some(found))) if found.is_regular() => found,
            Some(Err(error @ Error::External(_))) => return Err(error),
            _ => solve_from_own_starts(&plain, glm, solve)?,
        };
        let (mut statistics, mut notes) = solution.report(&kept)?;
        // Rows that the plain fit can predict perfectly have no residual to bound.
        if notes.iter().all(|note| note.kind != NoteKind::Separation) {
            notes.extend(plain_notes.into_iter().filter(|note| note.kind == NoteKind::Separation));
        }

        let metric = solution.objective.metric.clone();
        let solution =
            solution.measured_by(Likelihood::Robust(robust.clone(), RobustSums::Slope))?;
        let variance = score_variance(&solution, &robust)?;
        statistics.passes = context.passes();
        let mut estimates =
            solution.estimates(Likelihood::Robust(robust, RobustSums::Variance), kept)?;
        let covariance = linalg::sandwich(estimates.inverse_information.view(), &variance);
        // CUBIF's weights need B⁻¹ later, and nothing needs the slope.
        estimates.inverse_information = metric.unwrap_or(estimates.inverse_information);
        Ok(Fit::new(estimates, statistics, notes).with_covariance(Some(covariance)))
    }
}

/// From the plain fit, as in R. A gross count can drag that to a root that discounts most rows,
/// so counts are also fitted from least squares on about their logarithms.
fn solve_from_own_starts<'a>(
    plain: &Solution<'a>,
    glm: &GlmLikelihood,
    solve: impl Fn(Vec<f64>) -> Result<Option<Solution<'a>>>,
) -> Result<Solution<'a>> {
    let (problem, first) = (plain.objective.problem, solve(plain.parameters())?);
    if glm.family.kind != Kind::Poisson {
        return first.ok_or(Error::NoValidStart);
    }
    let mild =
        GlmLikelihood { family: SharedFamily::new(NegativeBinomial::new(1.0)?), ..glm.clone() };
    let start = Start::cold(problem, &[problem.seed(&mild)], &plain.objective.likelihood, false)?;
    let second =
        if start.kept == plain.objective.free { solve(start.parameters) } else { Ok(None) };
    let second = match second {
        Err(error @ Error::External(_)) => return Err(error),
        second => second.ok().flatten().filter(|second| second.maximum.converged),
    };
    let one_row = problem.survey.weight / problem.survey.observations;
    match (first, second) {
        (Some(first), Some(second))
            if first.maximum.converged && first.value() + one_row > second.value() =>
        {
            Ok(first)
        }
        (first, second) => second.or(first).ok_or(Error::NoValidStart),
    }
}

/// The curvature-weighted cross-products of `likelihood`, without the spare place.
fn cross_products(
    objective: &Objective<'_>,
    likelihood: Likelihood,
    parameters: &[f64],
) -> Result<Matrix> {
    let pass = Pass { likelihood, want: Want::Information, ..objective.pass(parameters.to_vec()) };
    Ok(objective.problem.run(&pass)?.square())
}

/// `Σ E[ψ²] x xᵀ − n a aᵀ`, where `a` is the mean correction. `solution` is measured by its slope.
fn score_variance(solution: &Solution<'_>, robust: &RobustLikelihood) -> Result<Matrix> {
    let Solution { objective, maximum: Maximum { point, curvature, .. } } = solution;
    let mut variance = cross_products(
        objective,
        Likelihood::Robust(robust.clone(), RobustSums::Variance),
        &point.parameters,
    )?;
    let rotate = |rotation: &Arc<Matrix>| linalg::times_vector(rotation, &point.gradient);
    let total = curvature.rotation.as_ref().map_or_else(|| point.gradient.clone(), rotate);
    let rows = objective.problem.survey.observations;
    variance.indexed_iter_mut().for_each(|((i, j), entry)| *entry -= total[i] * total[j] / rows);
    Ok(variance)
}

/// Solves for the coefficients and for B together, and leaves B⁻¹ as the objective's metric.
fn solve_cubif(
    objective: &mut Objective<'_>,
    robust: &RobustLikelihood,
    start: Vec<f64>,
    limits: Limits,
) -> Result<Option<Maximum>> {
    let (problem, size, rank) = (objective.problem, start.len(), objective.free.len());
    let mean_of =
        |objective: &Objective<'_>, likelihood: Likelihood, parameters: &[f64]| -> Result<Matrix> {
            Ok(linalg::select(&cross_products(objective, likelihood, parameters)?, &objective.free)
                / problem.survey.observations)
        };
    // The state is the parameters and then the entries of B.
    let spread_of =
        |state: &[f64]| Matrix::from_shape_fn((rank, rank), |(i, j)| state[size + i * rank + j]);
    let at = |state: &[f64]| -> Result<Option<Objective<'_>>> {
        let cholesky =
            Cholesky::new(spread_of(state), &vec![f64::MIN_POSITIVE; rank], problem.context)?;
        let mut objective = objective.clone();
        objective.metric = Some(Arc::new(linalg::scatter(
            &cholesky.inverse(problem.context)?,
            &objective.free,
            size,
        )));
        Ok(cholesky.skipped.is_empty().then_some(objective))
    };
    let update = |state: &[f64]| {
        let Some(objective) = at(state)? else { return Ok(None) };
        let Some((point, curvature)) = objective.curved_point(state[..size].to_vec())? else {
            return Ok(None);
        };
        let mut update = scoring_update(&objective, &point, &curvature);
        let next = mean_of(
            &objective,
            Likelihood::Robust(robust.clone(), RobustSums::Variance),
            &state[..size],
        )?;
        for (((i, j), entry), present) in next.indexed_iter().zip(&state[size..]) {
            let scale = (next[[i, i]] * next[[j, j]]).sqrt().recip();
            update.step.push(entry - present);
            update.scales.push(scale);
            update.size = update.size.hypot((entry - present) * scale);
        }
        Ok(update.size.is_finite().then_some(update))
    };
    let information =
        mean_of(objective, Likelihood::Glm(robust.glm.clone(), Information::Expected), &start)?;
    let plain_spread = information.clone();
    let Some(root) = fixed_point(start.into_iter().chain(information).collect(), limits, update)?
    else {
        return Ok(None);
    };
    let pivots = |spread: Matrix| {
        Cholesky::new(spread, &vec![f64::MIN_POSITIVE; rank], problem.context)
            .map(|factor| factor.pivots)
    };
    let shrinks = pivots(spread_of(&root.state))?
        .iter()
        .zip(pivots(plain_spread)?)
        .any(|(now, plain)| *now < 1e-3 * plain);
    if shrinks && !root.converged {
        return Err(Error::InvalidOption(format!(
            "CUBIF has no solution with a bound of {:.4}, as happens with rare levels or rare events; \
             raise the bound (its square must exceed the rows over those of the rarest level), or use Mqle",
            robust.bound
        )));
    }
    objective.metric = at(&root.state)?.and_then(|found| found.metric);
    let found = objective.curved_point(root.state[..size].to_vec())?;
    Ok(found.map(|(point, curvature)| {
        Maximum::at_root(point, curvature, root.iterations, root.converged)
    }))
}
