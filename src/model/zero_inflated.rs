//! Zero-inflated models.

use super::count::{
    CountDistribution, CountModel, approach_and_climb, climb_or_approach, validate_zero_link,
};
use super::settings::{Settings, common_methods};
use super::{Estimator, Solver, inflation};
use crate::error::Result;
use crate::fit::{Fit, NoteKind};
use crate::kernel::Context;
use crate::likelihood::Zeros;
use crate::link::{Link, Logit, SharedLink};
use crate::pass::Source;
use crate::solve::{Limits, Objective, bfgs, expectation_maximization};

/// A mixture of excess zeros and ordinary counts, as pscl's `zeroinfl` fits it. The data needs a
/// [`zero_design`](crate::DataBuilder::zero_design).
///
/// The likelihood can have several maxima. Where the data leaves room for that, more starts are
/// tried, always the same ones.
///
/// ```
/// use glmkit::{CountDistribution, Data, Design, Prediction, ZeroInflated};
///
/// let design = Design::builder(8).intercept().build()?;
/// let counts = [0, 0, 0, 0, 19, 20, 20, 21];
/// let data = Data::builder(design.clone()).zero_design(design).response(&counts).build()?;
/// let fit = ZeroInflated::new(CountDistribution::Poisson).fit(&data)?;
/// assert!((fit.predict(&data, Prediction::Count)?[0] - 20.0).abs() < 1e-6);
/// # Ok::<(), glmkit::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct ZeroInflated {
    pub(crate) distribution: CountDistribution,
    pub(crate) zero_link: SharedLink,
    pub(crate) settings: Settings,
}

impl ZeroInflated {
    /// A model with a log link for the counts, and a logit link for the zero part.
    pub fn new(distribution: CountDistribution) -> Self {
        Self { distribution, zero_link: SharedLink::new(Logit), settings: Settings::default() }
    }

    /// The link of the probability of an excess zero.
    pub fn zero_link(mut self, link: impl Link) -> Self {
        self.zero_link = SharedLink::new(link);
        self
    }

    common_methods!();
}

impl Estimator for ZeroInflated {
    fn validate(&self) -> Result<()> {
        validate_zero_link(&self.zero_link)?;
        self.settings.validate(&[Solver::Em, Solver::Bfgs])
    }

    fn estimate(&self, source: &dyn Source, context: &Context<'_>) -> Result<Fit> {
        let model =
            CountModel::two_part(self.distribution, Zeros::Inflated(self.zero_link.clone()));
        let problem = model.survey(source, context)?;
        let limits = self.settings.limits(&problem.survey);
        let em = |objective: &Objective<'_>, start, limits: Limits| {
            expectation_maximization(objective, &model.likelihood, start, limits)
        };
        let mut search = model.search(&problem, &self.settings)?;
        let found = search.run(|objective, start, inherited| match self.settings.solver {
            Solver::Em => approach_and_climb(&em, objective, start, limits),
            Solver::Bfgs => approach_and_climb(&bfgs, objective, start, limits),
            _ => climb_or_approach(&em, objective, start, inherited, limits),
        })?;
        let solution = inflation::explore(&search, &model.likelihood, found, limits)?;
        let is_plain = solution.objective.likelihood.link(crate::design::ZERO).is_none();
        model.finish(solution, search.start.kept, is_plain.then(|| NoteKind::NoInflation.into()))
    }
}
