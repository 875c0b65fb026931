//! Residuals, as R defines them.

use ndarray::Array1;

use super::prediction::{Prediction, Predictor, predictors};
use super::rows::Scored;
use crate::design::{COUNT, Data};
use crate::error::{Error, Result};
use crate::fit::Fit;
use crate::likelihood::{Clip, GlmLikelihood, Likelihood};
use crate::pass::{Pass, Workspace};

/// A kind of residual. Two-part models have only the response's and Pearson's.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Residual {
    /// The signed root of the row's share of the deviance.
    Deviance,
    /// `y − μ` over its standard deviation at dispersion 1.
    Pearson,
    /// `y − μ`.
    Response,
    /// `y − μ` on the scale of the linear predictor.
    Working,
}

/// One copy of a row, in a one-part model.
pub(super) struct GlmRow {
    pub(super) deviance: f64,
    pub(super) pearson: f64,
    response: f64,
    working: f64,
    /// IRLS's weight.
    pub(super) information: f64,
}

impl Scored<'_> {
    /// Calls `each` with every row, in order, and its place in the loaded block.
    pub(super) fn visit_glm(
        &self,
        glm: &GlmLikelihood,
        pass: &Pass,
        mut each: impl FnMut(GlmRow, &Workspace, usize),
    ) {
        self.visit(pass, |workspace, range| {
            pass.likelihood.evaluate(&workspace.rows, &mut workspace.terms);
            let Workspace { rows, terms, .. } = &*workspace;
            for row in 0..range.len() {
                let (mean, weight) = (glm.link.mean(rows.predictors[COUNT][row]), rows.weight[row]);
                let (response, information) =
                    (rows.response[row] - mean.value, terms.curvature[0][row]);
                let signed_root = |square: f64| (weight * square.abs()).sqrt().copysign(response);
                let found = GlmRow {
                    deviance: signed_root(2.0 * terms.value[row]),
                    pearson: signed_root(terms.pearson[row]),
                    response,
                    // The score keeps the digits that `y − μ` loses where μ rounds to 1.
                    working: if information > 0.0 {
                        terms.score[COUNT][row] / information
                    } else {
                        response / mean.first
                    },
                    information: weight * information,
                };
                each(found, workspace, row);
            }
        });
    }
}

impl Fit {
    /// One residual for each row. A row with a frequency gets that of one of its copies.
    pub fn residuals(&self, data: &Data<'_>, kind: Residual) -> Result<Array1<f64>> {
        let scored = Scored::with_response(self, data)?;
        if self.estimates.likelihood.glm().is_none()
            && matches!(kind, Residual::Pearson | Residual::Response)
        {
            return self.two_part_residuals(&scored, kind);
        }
        let (glm, mut residuals) =
            (self.one_part("deviance or working residual")?, Vec::with_capacity(data.rows()));
        scored.visit_glm(glm, &scored.pass(), |row, _, _| {
            residuals.push(match kind {
                Residual::Deviance => row.deviance,
                Residual::Pearson => row.pearson,
                Residual::Response => row.response,
                Residual::Working => row.working,
            });
        });
        Ok(residuals.into())
    }

    fn two_part_residuals(&self, scored: &Scored<'_>, kind: Residual) -> Result<Array1<f64>> {
        let (mean, variance) = (
            Predictor::new(self, Prediction::Response)?,
            Predictor::new(self, Prediction::Variance)?,
        );
        let residuals = scored.collect(&scored.pass(), |Workspace { rows, .. }, row, _| {
            let residual = rows.response[row] - mean.at(predictors(rows, row)).0;
            if kind == Residual::Response || residual == 0.0 {
                return residual;
            }
            residual * (rows.weight[row] / variance.at(predictors(rows, row)).0).sqrt()
        });
        Ok(residuals.into())
    }

    /// The share of each row's residual that a robust fit keeps, from 0 to 1.
    pub fn robustness_weights(&self, data: &Data<'_>) -> Result<Array1<f64>> {
        let Likelihood::Robust(robust, _) = &self.estimates.likelihood else {
            return Err(Error::Unsupported("only a robust fit has robustness weights".into()));
        };
        let scored = Scored::with_response(self, data)?;
        let pass =
            if robust.clip == Clip::Influence { scored.pass_with_forms() } else { scored.pass() };
        let weights = scored.collect(&pass, |Workspace { rows, .. }, row, _| {
            robust
                .row(
                    rows.response[row],
                    rows.weight[row],
                    rows.predictors[COUNT][row],
                    rows.form[row],
                )
                .kept
        });
        Ok(weights.into())
    }
}
