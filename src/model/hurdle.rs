//! Hurdle models.

use super::Estimator;
use super::count::{
    CountDistribution, CountModel, climb, climb_or_approach, explore_theta, validate_zero_link,
};
use super::settings::{Settings, common_methods};
use crate::error::Result;
use crate::fit::Fit;
use crate::kernel::Context;
use crate::likelihood::Zeros;
use crate::link::{Link, Logit, SharedLink};
use crate::pass::Source;
use crate::solve::alternate;

/// A binary model of whether a count is positive, and a truncated model of the positive counts,
/// as pscl's `hurdle` fits them. The data needs a [`zero_design`](crate::DataBuilder::zero_design).
///
/// ```
/// use glmkit::{CountDistribution, Data, Design, Hurdle, Prediction};
///
/// let design = Design::builder(8).intercept().build()?;
/// let counts = [0, 0, 1, 2, 2, 3, 4, 4];
/// let data = Data::builder(design.clone()).zero_design(design).response(&counts).build()?;
/// let fit = Hurdle::new(CountDistribution::Poisson).fit(&data)?;
/// assert!((fit.predict(&data, Prediction::Zero)?[0] - 0.25).abs() < 1e-9);
/// # Ok::<(), glmkit::Error>(())
/// ```
#[derive(Clone, Debug)]
#[must_use]
pub struct Hurdle {
    pub(crate) distribution: CountDistribution,
    pub(crate) zero_link: SharedLink,
    pub(crate) settings: Settings,
}

impl Hurdle {
    /// A model with a log link for the counts, and a logit link for the zero part.
    pub fn new(distribution: CountDistribution) -> Self {
        Self { distribution, zero_link: SharedLink::new(Logit), settings: Settings::default() }
    }

    /// The link of the probability of a positive count. The cloglog gives a censored Poisson.
    pub fn zero_link(mut self, link: impl Link) -> Self {
        self.zero_link = SharedLink::new(link);
        self
    }

    common_methods!();
}

impl Estimator for Hurdle {
    fn validate(&self) -> Result<()> {
        validate_zero_link(&self.zero_link)?;
        self.settings.validate(&[])
    }

    fn estimate(&self, source: &dyn Source, context: &Context<'_>) -> Result<Fit> {
        let model = CountModel::two_part(self.distribution, Zeros::Hurdle(self.zero_link.clone()));
        let problem = model.survey(source, context)?;
        let limits = self.settings.limits(&problem.survey);
        let mut search = model.search(&problem, &self.settings)?;
        let found = search.run(|objective, start, inherited| match self.distribution {
            CountDistribution::NegativeBinomial => {
                climb_or_approach(&alternate, objective, start, inherited, limits)
            }
            _ => climb(objective, start, inherited, limits),
        })?;
        model.finish(explore_theta(&search.objective, found, limits)?, search.start.kept, None)
    }
}
