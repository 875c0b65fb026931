//! Wald intervals for coefficients, and delta-method intervals for predictions.

use super::prediction::{Prediction, Predictor, Predictors, predictors};
use super::rows::Scored;
use crate::design::{Data, PARTS};
use crate::error::{Error, Result};
use crate::fit::Fit;
use crate::kernel::Lane;
use crate::pass::Pass;
use crate::special::student_quantile;

/// An estimate with its confidence limits.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Interval {
    /// The estimate.
    pub estimate: f64,
    /// Its standard error.
    pub standard_error: f64,
    /// The lower limit.
    pub lower: f64,
    /// The upper limit.
    pub upper: f64,
}

/// The two-sided quantile of Student's t.
pub(super) fn cutoff(level: f64, freedom: f64) -> Result<f64> {
    if level > 0.0 && level < 1.0 {
        return Ok(-student_quantile(0.5 * (1.0 - level), freedom));
    }
    Err(Error::InvalidOption(format!("the level must be between 0 and 1, not {level}")))
}

impl Fit {
    fn wald_cutoff(&self, level: f64) -> Result<f64> {
        cutoff(
            level,
            if self.estimates_dispersion() {
                self.residual_degrees_of_freedom()
            } else {
                f64::INFINITY
            },
        )
    }

    /// Each coefficient, give or take its standard error times the normal quantile, or Student's
    /// where the dispersion is estimated. `level` is such as 0.95.
    pub fn wald_intervals(&self, level: f64) -> Result<Vec<Interval>> {
        let cutoff = self.wald_cutoff(level)?;
        let interval = |(&estimate, &standard_error): (&f64, &f64)| {
            let margin = cutoff * standard_error;
            Interval {
                estimate,
                standard_error,
                lower: estimate - margin,
                upper: estimate + margin,
            }
        };
        Ok(self.coefficients().iter().zip(self.standard_errors()).map(interval).collect())
    }

    /// Each row's prediction, with its delta-method error and limits that stay in its range.
    pub fn predict_intervals(
        &self,
        data: &Data<'_>,
        prediction: Prediction,
        level: f64,
    ) -> Result<Vec<Interval>> {
        self.predict_within(data, prediction, self.wald_cutoff(level)?)
    }

    pub(crate) fn predict_within(
        &self,
        data: &Data<'_>,
        prediction: Prediction,
        cutoff: f64,
    ) -> Result<Vec<Interval>> {
        if prediction == Prediction::Variance {
            return Err(Error::Unsupported("a predicted variance has no interval".into()));
        }
        let (scored, predictor) = (Scored::new(self, data)?, Predictor::new(self, prediction)?);
        let (covariance, factor) = scored.fit.rotated_covariance();
        let pass = Pass {
            parts: [true; PARTS],
            rotation: scored.fit.estimates.rotation.clone(),
            ..scored.pass()
        };
        let parts = predictor.only_part().map_or(0..PARTS, |part| part..part + 1);
        let pairs = parts
            .clone()
            .flat_map(|first| (parts.start..=first).map(move |second| (first, second)));

        let mut intervals = Vec::with_capacity(data.rows());
        scored.visit(&pass, |workspace, range| {
            let blocks = workspace.quadratic_blocks(&pass);
            let form = |(first, second): (usize, usize)| {
                let mut form = Lane::default();
                blocks[first].add_forms(&blocks[second], covariance, &mut form);
                (first, second, form)
            };
            let forms: Vec<_> = pairs.clone().map(form).collect();
            intervals.extend((0..range.len()).map(|row| {
                let predictors = predictors(&workspace.rows, row);
                let (estimate, slopes) = predictor.at(predictors);
                let spread = |slopes: [f64; PARTS]| {
                    let term = |(first, second, form): &(usize, usize, Lane)| {
                        (if first == second { 1.0 } else { 2.0 })
                            * slopes[*first]
                            * slopes[*second]
                            * form[row]
                    };
                    (factor * forms.iter().map(term).sum::<f64>()).sqrt()
                };
                let standard_error = spread(slopes);
                let [lower, upper] = match predictor.only_part() {
                    Some(part) => self.mapped_limits(
                        &predictor,
                        predictors,
                        part,
                        cutoff * spread([1.0; PARTS]),
                    ),
                    None if estimate == 0.0 => [0.0; 2],
                    None => [-cutoff, cutoff]
                        .map(|side| estimate * (side * standard_error / estimate).exp()),
                };
                Interval { estimate, standard_error, lower, upper }
            }));
        });
        Ok(intervals)
    }

    /// The predictions at one linear predictor's own limits.
    fn mapped_limits(
        &self,
        predictor: &Predictor<'_>,
        predictors: Predictors,
        part: usize,
        margin: f64,
    ) -> [f64; 2] {
        let center = predictors[part];
        if let Predictor::Linear { .. } = predictor {
            return [center - margin, center + margin];
        }
        let bounds = self.estimates.likelihood.bounds().filter(|(bounded, _)| *bounded == part);
        let (lowest, highest) =
            bounds.map_or((f64::NEG_INFINITY, f64::INFINITY), |(_, bounds)| bounds);
        let (estimate, slopes) = predictor.at(predictors);
        [-1.0, 1.0].map(|side: f64| {
            let mut moved = predictors;
            moved[part] = center + side * margin.copysign(slopes[part]);
            if (lowest..=highest).contains(&center) {
                moved[part] = moved[part].clamp(lowest, highest);
            }
            let limit = predictor.at(moved).0;
            // A limit on the wrong side has gone through the pole of an inverse link.
            if (limit - estimate) * side < -1e-9 * estimate.abs() {
                side * f64::INFINITY
            } else {
                limit
            }
        })
    }
}
