//! The deviance of the null model: the offset, and the intercept if there is one.

use super::settings::Settings;
use crate::design::COUNT;
use crate::error::{Error, Result};
use crate::family::Kind;
use crate::likelihood::{GlmLikelihood, Information, Likelihood};
use crate::solve::{Objective, Problem};

/// Gives `None` if the null model has no valid fit.
pub(super) fn deviance(
    full: &Problem<'_>,
    glm: &GlmLikelihood,
    firth: bool,
) -> Result<Option<f64>> {
    let problem = full.intercept_only();
    let objective =
        Objective::new(&problem, Likelihood::Glm(glm.clone(), Information::Expected), Vec::new());
    let deviance_at = |intercept: f64| -> Result<_> {
        Ok(objective.point(vec![intercept, 0.0])?.map(|point| (-2.0 * point.value).max(0.0)))
    };
    if full.basis.intercepts[COUNT].is_none() {
        return deviance_at(0.0);
    }
    let survey = &problem.survey;
    if survey.largest_offset[COUNT] == 0.0 && (!firth || glm.is_canonical()) {
        // Firth's adjustment of a lone intercept adds half an event, in one more trial.
        let events = if firth { 0.5 } else { 0.0 };
        let trials = if glm.family.kind == Kind::Binomial { 2.0 * events } else { 0.0 };
        let mean = (survey.response + events) / (survey.weight + trials);
        let (lowest, highest) = glm.family.support().mean_range();
        if mean == lowest || mean == highest {
            return Ok(Some(0.0));
        }
        let (lowest, highest) = glm.link.mean_range();
        let reachable = lowest < mean && mean < highest && glm.link.predictor(mean).is_finite();
        if reachable
            && let Some(deviance) = survey.tally.sum(|count| glm.family.unit_deviance(count, mean))
        {
            return Ok(Some(deviance.max(0.0)));
        }
        if let Some(deviance) = deviance_at(glm.link.predictor(mean))? {
            return Ok(Some(deviance));
        }
    }
    // The deviance is flat at its minimum, but not at Firth's estimate.
    let settings = Settings { tolerance: (!firth).then_some(1e-4), ..Settings::default() };
    match super::glm::solve(&problem, glm, firth, &settings) {
        Ok(found) if !found.maximum.converged => Ok(None),
        Ok(found) if firth => deviance_at(found.parameters()[0]),
        Ok(found) => Ok(Some((-2.0 * found.value()).max(0.0))),
        Err(Error::NoValidStart) => Ok(None),
        Err(error) => Err(error),
    }
}
