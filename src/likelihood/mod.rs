//! What each model says of one row: its log-likelihood, and derivatives in its linear predictors.

mod count;
mod glm;
mod robust;
mod rows;
mod start;
#[cfg(test)]
mod tests;
mod two_part;

pub(crate) use count::{CountLikelihood, Zeros};
pub(crate) use glm::{GlmLikelihood, Information};
pub(crate) use robust::{Clip, RobustLikelihood, RobustSums};
pub(crate) use rows::{Rows, Terms, pair};
pub(crate) use start::{Outcome, Seed};

use crate::design::{COUNT, ZERO};
use crate::family::Support;
use crate::link::SharedLink;

/// A value, so that it can be sent to wherever the rows are.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum Likelihood {
    Glm(GlmLikelihood, Information),
    /// The bias-reducing score. It needs each row's leverage.
    Firth(GlmLikelihood),
    Robust(RobustLikelihood, RobustSums),
    Count(CountLikelihood),
    /// What EM maximises: a zero-inflated likelihood, with each zero shared between its two
    /// sources as the pass's anchor implies.
    Completed(CountLikelihood),
    /// Weighted least squares on the linearised response, with a penalty near invalid means.
    Start {
        seeds: Vec<Seed>,
        penalty: f64,
    },
}

impl Likelihood {
    pub(crate) fn evaluate(&self, rows: &Rows, terms: &mut Terms) {
        match self {
            Self::Glm(glm, information) => glm.evaluate(*information, rows, terms),
            Self::Firth(glm) => glm.evaluate_adjusted(rows, terms),
            Self::Robust(robust, sums) => robust.evaluate(*sums, rows, terms),
            Self::Count(count) => count.evaluate(rows, terms),
            Self::Completed(count) => count.evaluate_completed(rows, terms),
            Self::Start { seeds, penalty } => start::evaluate(seeds, *penalty, rows, terms),
        }
    }

    /// Whether the second derivative across two different parts can be other than zero.
    pub(crate) fn couples(&self, first: usize, second: usize) -> bool {
        match self {
            Self::Count(CountLikelihood { zeros: Zeros::Inflated(_), .. }) => true,
            Self::Count(_) | Self::Completed(_) => first != ZERO && second != ZERO,
            _ => false,
        }
    }

    /// Whether the score is the gradient of the value.
    pub(crate) fn has_maximum(&self) -> bool {
        match self {
            Self::Firth(glm) => glm.is_canonical(),
            Self::Robust(..) => false,
            _ => true,
        }
    }

    /// The family and link of a one-part model.
    pub(crate) fn glm(&self) -> Option<&GlmLikelihood> {
        match self {
            Self::Glm(glm, _)
            | Self::Firth(glm)
            | Self::Robust(RobustLikelihood { glm, .. }, _) => Some(glm),
            _ => None,
        }
    }

    /// Without Firth's adjustment or a robust fit's clipping.
    pub(crate) fn plain(&self) -> Self {
        match self {
            Self::Firth(glm) | Self::Robust(RobustLikelihood { glm, .. }, _) => {
                Self::Glm(glm.clone(), Information::Expected)
            }
            other => other.clone(),
        }
    }

    pub(crate) fn uses_theta(&self) -> bool {
        matches!(self, Self::Count(count) | Self::Completed(count) if count.overdispersed)
    }

    pub(crate) fn estimates_dispersion(&self) -> bool {
        matches!(self, Self::Glm(glm, _) if glm.family.estimates_dispersion())
    }

    /// The link of a part, and the responses whose mean it models.
    pub(crate) fn link(&self, part: usize) -> Option<(&SharedLink, Support)> {
        match (self, part) {
            (Self::Count(count) | Self::Completed(count), COUNT) => {
                Some((&count.link, Support::Counts))
            }
            (Self::Count(count) | Self::Completed(count), ZERO) => {
                Some((count.zeros.link()?, Support::UnitInterval))
            }
            (_, COUNT) => self.glm().map(|glm| (&glm.link, glm.family.support())),
            _ => None,
        }
    }

    /// The part whose predictor must stay within an interval, if any, and that interval.
    pub(crate) fn bounds(&self) -> Option<(usize, (f64, f64))> {
        [COUNT, ZERO].into_iter().find_map(|part| {
            let (link, support) = self.link(part)?;
            Some((part, link.bounds(support.mean_range())?))
        })
    }

    /// See [`SharedLink::is_unitless`].
    pub(crate) fn is_unitless(&self) -> bool {
        self.link(COUNT).is_some_and(|(link, _)| link.is_unitless())
    }
}
