//! What a fit tells without its rows.

use ndarray::{Array2, ArrayView1, s};

use super::{Fit, Note};
use crate::likelihood::Likelihood;

impl Fit {
    /// The estimates. One whose column is a combination of earlier ones is NaN.
    pub fn coefficients(&self) -> ArrayView1<'_, f64> {
        ArrayView1::from(&self.coefficients)
    }

    /// The roots of the diagonal of the [`covariance`](Self::covariance).
    pub fn standard_errors(&self) -> ArrayView1<'_, f64> {
        ArrayView1::from(&self.standard_errors)
    }

    /// The covariance of the coefficients, with NaN in the rows and columns of aliased ones.
    pub fn covariance(&self) -> Array2<f64> {
        let size = self.coefficients.len();
        let mut covariance = self.joint_covariance().slice(s![..size, ..size]).to_owned();
        for index in 0..size {
            match self.estimates.unknown_variance(index) {
                Some(variance) if variance.is_nan() => {
                    covariance.row_mut(index).fill(variance);
                    covariance.column_mut(index).fill(variance);
                }
                Some(variance) => covariance[[index, index]] = variance,
                None => {}
            }
        }
        covariance
    }

    /// Everything about this fit that needs care. An ordinary fit has no notes.
    pub fn notes(&self) -> &[Note] {
        &self.notes
    }

    /// Whether the gradient and the curvature show a maximum, or the limit of one.
    pub fn converged(&self) -> bool {
        self.statistics.converged
    }

    /// The solver's steps from the start that led to this fit.
    pub fn iterations(&self) -> usize {
        self.statistics.iterations
    }

    /// The passes over the design. One over a sample of the rows counts as a fraction.
    pub fn passes(&self) -> f64 {
        self.statistics.passes
    }

    /// The rows of positive weight, each counted by its frequency.
    pub fn observations(&self) -> f64 {
        self.statistics.observations
    }

    /// The number of coefficients that aren't aliased.
    pub fn rank(&self) -> usize {
        self.estimates.kept.len()
    }

    /// The number of parameters that the AIC counts: the rank, and any theta or dispersion.
    pub fn parameters(&self) -> usize {
        self.statistics.parameters
    }

    /// The residual degrees of freedom.
    pub fn residual_degrees_of_freedom(&self) -> f64 {
        self.statistics.residual_freedom
    }

    /// The residual degrees of freedom of the null model.
    pub fn null_degrees_of_freedom(&self) -> f64 {
        self.statistics.null_freedom
    }

    /// The log-likelihood, without Firth's penalty.
    pub fn log_likelihood(&self) -> Option<f64> {
        self.statistics.log_likelihood
    }

    /// What a Firth fit with a canonical link maximises.
    pub fn penalized_log_likelihood(&self) -> Option<f64> {
        self.statistics.penalized_log_likelihood
    }

    /// Akaike's information criterion.
    pub fn aic(&self) -> Option<f64> {
        self.criterion(2.0)
    }

    /// Schwarz's Bayesian information criterion.
    pub fn bic(&self) -> Option<f64> {
        self.criterion(self.observations().ln())
    }

    fn criterion(&self, cost: f64) -> Option<f64> {
        Some(cost * self.parameters() as f64 - 2.0 * self.log_likelihood()?)
    }

    /// The residual deviance of a one-part model.
    pub fn deviance(&self) -> Option<f64> {
        self.statistics.deviance
    }

    /// The deviance with only the offset, and the intercept if the design has a constant column.
    pub fn null_deviance(&self) -> Option<f64> {
        self.statistics.null_deviance
    }

    /// Pearson's X² of a one-part model.
    pub fn pearson_statistic(&self) -> Option<f64> {
        self.statistics.pearson
    }

    /// Pearson's estimate where the family has a dispersion, and otherwise 1.
    pub fn dispersion(&self) -> f64 {
        self.statistics.dispersion
    }

    /// Whether the dispersion is an estimate, so that tests should use t and F.
    pub fn estimates_dispersion(&self) -> bool {
        self.estimates.likelihood.estimates_dispersion()
    }

    /// A negative binomial's theta. It is infinite where the counts are not overdispersed.
    pub fn theta(&self) -> Option<f64> {
        self.statistics.theta
    }

    /// The standard error of a finite, estimated theta.
    pub fn theta_standard_error(&self) -> Option<f64> {
        self.statistics.theta_standard_error
    }

    /// The bound of a robust fit.
    pub fn bound(&self) -> Option<f64> {
        match &self.estimates.likelihood {
            Likelihood::Robust(robust, _) => Some(robust.bound),
            _ => None,
        }
    }
}
