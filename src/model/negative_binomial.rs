//! Negative binomial regression with an estimated theta.

use super::count::{CountModel, approach_and_climb, climb_or_approach, explore_theta};
use super::glm::add_deviances;
use super::settings::{Settings, common_methods};
use super::{Estimator, Solver};
use crate::error::Result;
use crate::family::{NegativeBinomial, Poisson, SharedFamily};
use crate::fit::Fit;
use crate::kernel::Context;
use crate::likelihood::{GlmLikelihood, Information, Likelihood};
use crate::link::{Link, Log, SharedLink};
use crate::pass::Source;
use crate::solve::alternate;

/// Counts whose variance is μ + μ²/θ, with theta estimated, as MASS's `glm.nb` fits them.
///
/// The coefficients' errors, profiles and diagnostics hold theta at its estimate.
///
/// ```
/// use glmkit::{Data, Design, NegativeBinomialModel};
///
/// let design = Design::builder(8).intercept().build()?;
/// let data = Data::builder(design).response(&[0, 1, 0, 7, 2, 15, 3, 4]).build()?;
/// let fit = NegativeBinomialModel::new().fit(&data)?;
/// assert!((fit.coefficients()[0].exp() - 4.0).abs() < 1e-9);
/// assert!(fit.theta().is_some_and(|theta| theta < 1.0));
/// # Ok::<(), glmkit::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct NegativeBinomialModel {
    pub(crate) link: SharedLink,
    pub(crate) settings: Settings,
}

impl Default for NegativeBinomialModel {
    fn default() -> Self {
        Self::new()
    }
}

impl NegativeBinomialModel {
    /// A model with the log link.
    pub fn new() -> Self {
        Self { link: SharedLink::new(Log), settings: Settings::default() }
    }

    /// Another link.
    pub fn link(mut self, link: impl Link) -> Self {
        self.link = SharedLink::new(link);
        self
    }

    common_methods!();
}

impl Estimator for NegativeBinomialModel {
    fn validate(&self) -> Result<()> {
        self.settings.validate(&[Solver::Brent])
    }

    fn estimate(&self, source: &dyn Source, context: &Context<'_>) -> Result<Fit> {
        let model = CountModel::plain(self.link.clone());
        let problem = model.survey(source, context)?;
        let limits = self.settings.limits(&problem.survey);
        let mut search = model.search(&problem, &self.settings)?;
        let found = search.run(|objective, start, inherited| match self.settings.solver {
            Solver::Brent => approach_and_climb(&alternate, objective, start, limits),
            _ => climb_or_approach(&alternate, objective, start, inherited, limits),
        })?;
        let (solution, kept) =
            (explore_theta(&search.objective, found, limits)?, search.start.kept);
        let (mut statistics, mut notes) = model.report(&solution, &kept)?;

        // From here on it is a GLM whose theta is known.
        let family = match statistics.theta.filter(|theta| theta.is_finite()) {
            Some(theta) => {
                let information = solution.maximum.curvature.diagonal[problem.basis.shape_index()];
                statistics.theta_standard_error = Some(theta / information.sqrt());
                SharedFamily::new(NegativeBinomial::new(theta)?)
            }
            None => SharedFamily::new(Poisson),
        };
        let glm = GlmLikelihood { family, link: self.link.clone() };
        let likelihood = Likelihood::Glm(glm.clone(), Information::Expected);
        let solution = solution.measured_by(likelihood.clone())?;
        add_deviances(&solution, &glm, false, &mut statistics, &mut notes)?;
        statistics.passes = context.passes();
        Ok(Fit::new(solution.estimates(likelihood, kept)?, statistics, notes))
    }
}
