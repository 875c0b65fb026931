//! How much each row moves a fit, by R's one-step approximations.

use ndarray::{Array1, Array2};

use super::residual::GlmRow;
use super::rows::Scored;
use crate::design::{COUNT, Data};
use crate::error::Result;
use crate::family::Kind;
use crate::fit::Fit;
use crate::kernel::subtract_scaled;
use crate::likelihood::GlmLikelihood;
use crate::linalg::{self, Matrix};

/// A measure of a row's influence on a one-part model.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Influence {
    /// The diagonal of the hat matrix.
    Leverage,
    /// The deviance residual over its standard deviation.
    Standardized,
    /// The likelihood residual: about the signed root of the deviance lost by deleting the row.
    Studentized,
    /// Cook's distance.
    Cook,
}

/// The leverage, and one minus it. That is NaN where it is 0, since the residual is then 0 too.
fn leverage(row: &GlmRow, form: f64) -> (f64, f64) {
    let leverage = row.information * form;
    if leverage > 1.0 - 1e-10 { (1.0, f64::NAN) } else { (leverage, 1.0 - leverage) }
}

impl Fit {
    fn influenced(&self) -> Result<&GlmLikelihood> {
        self.refuse_robust("leverage or deletion diagnostic", "look at its robustness weights")?;
        self.one_part("leverage or deletion diagnostic")
    }

    /// One value for each training row. A row with a frequency gets that of one of its copies.
    pub fn influence(&self, data: &Data<'_>, measure: Influence) -> Result<Array1<f64>> {
        let (glm, scored) = (self.influenced()?, Scored::with_response(self, data)?);
        let has_known_scale = matches!(glm.family.kind, Kind::Binomial | Kind::Poisson);
        let (deviance, freedom) =
            (self.deviance().unwrap_or(f64::NAN), self.residual_degrees_of_freedom());
        let mut values = Vec::with_capacity(data.rows());
        scored.visit_glm(glm, &scored.pass_with_forms(), |row, workspace, place| {
            let (leverage, rest) = leverage(&row, workspace.rows.form[place]);
            values.push(match measure {
                Influence::Leverage => leverage,
                Influence::Standardized => row.deviance / (self.dispersion() * rest).sqrt(),
                Influence::Studentized => {
                    let square = row.deviance.powi(2) + leverage * row.pearson.powi(2) / rest;
                    let without_row = (deviance - row.deviance.powi(2) / rest) / (freedom - 1.0);
                    (square / if has_known_scale { 1.0 } else { without_row })
                        .sqrt()
                        .copysign(row.deviance)
                }
                Influence::Cook => {
                    (row.pearson / rest).powi(2) * leverage
                        / (self.dispersion() * self.rank() as f64)
                }
            });
        });
        Ok(values.into())
    }

    /// Rows by coefficients: what each training row adds to each estimate, as R's `dfbeta`.
    pub fn dfbeta(&self, data: &Data<'_>) -> Result<Array2<f64>> {
        let (glm, scored) = (self.influenced()?, Scored::with_response(self, data)?);
        let (estimates, pass) = (&scored.fit.estimates, scored.pass_with_forms());
        // Row `j` is the change in the coefficients for a unit of score in column `j`.
        let mut responses = match &estimates.rotation {
            Some(rotation) => {
                linalg::product(estimates.inverse_information.view(), rotation.view())
            }
            None => Matrix::clone(&estimates.inverse_information),
        };
        let size = estimates.basis.size();
        linalg::entries_mut(&mut responses)
            .chunks_exact_mut(size)
            .for_each(|row| estimates.basis.unscale(row));

        let mut changes = Matrix::zeros((data.rows(), size - 1));
        let mut targets = linalg::entries_mut(&mut changes).chunks_exact_mut((size - 1).max(1));
        scored.visit_glm(glm, &pass, |row, workspace, place| {
            let Some(target) = targets.next() else { return };
            let (_, rest) = leverage(&row, workspace.rows.form[place]);
            let pull =
                if rest.is_nan() { 0.0 } else { row.information.sqrt() * row.deviance / rest };
            let entries = workspace.quadratic_blocks(&pass)[COUNT].row_entries(place);
            for (index, value) in entries.filter(|entry| entry.0 < size) {
                subtract_scaled(target, -pull * value, linalg::row(&responses, index));
            }
        });
        estimates.aliased().for_each(|index| changes.column_mut(index).fill(f64::NAN));
        Ok(changes)
    }
}
