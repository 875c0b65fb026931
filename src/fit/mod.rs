//! The result of fitting: estimates, their covariance and statistics, and no rows.

mod accessors;
mod note;
#[cfg(feature = "serde")]
mod saved;

use std::sync::Arc;

pub use note::{Note, NoteKind};
#[cfg(feature = "serde")]
use saved::{number, optional_number};

use crate::design::Basis;
use crate::likelihood::Likelihood;
use crate::linalg::{self, Matrix};

/// A fitted model. It holds no rows, so its methods take the [`Data`](crate::Data) again.
///
/// Coefficients are in the order of the design's columns, and for a two-part model the zero
/// part's follow the count part's. Statistics follow R's conventions, and are `None` where the
/// model has no such thing.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
#[cfg_attr(feature = "serde", serde(into = "saved::Saved", try_from = "saved::Saved"))]
pub struct Fit {
    pub(crate) estimates: Estimates,
    pub(crate) statistics: Statistics,
    /// The covariance in rotated coordinates, where it isn't the model's own.
    pub(crate) sandwich: Option<Arc<Matrix>>,
    notes: Vec<Note>,
    coefficients: Vec<f64>,
    standard_errors: Vec<f64>,
}

/// A solution in the coordinates in which it was found, where later arithmetic keeps its digits.
#[derive(Clone, Debug)]
pub(crate) struct Estimates {
    pub(crate) likelihood: Likelihood,
    pub(crate) basis: Arc<Basis>,
    pub(crate) parameters: Vec<f64>,
    /// The columns that aren't aliased.
    pub(crate) kept: Vec<usize>,
    /// The parameters that the information covers. A kept column outside them is on a boundary.
    pub(crate) free: Vec<usize>,
    /// See [`Pass::rotation`](crate::pass::Pass::rotation).
    pub(crate) rotation: Option<Arc<Matrix>>,
    /// In rotated coordinates. A CUBIF fit has B⁻¹ here, and its covariance is a sandwich.
    pub(crate) inverse_information: Arc<Matrix>,
}

#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Statistics {
    pub(crate) converged: bool,
    pub(crate) iterations: usize,
    pub(crate) passes: f64,
    pub(crate) observations: f64,
    pub(crate) parameters: usize,
    pub(crate) residual_freedom: f64,
    pub(crate) null_freedom: f64,
    #[cfg_attr(feature = "serde", serde(with = "number"))]
    pub(crate) dispersion: f64,
    #[cfg_attr(feature = "serde", serde(with = "optional_number"))]
    pub(crate) log_likelihood: Option<f64>,
    #[cfg_attr(feature = "serde", serde(with = "optional_number"))]
    pub(crate) penalized_log_likelihood: Option<f64>,
    #[cfg_attr(feature = "serde", serde(with = "optional_number"))]
    pub(crate) deviance: Option<f64>,
    #[cfg_attr(feature = "serde", serde(with = "optional_number"))]
    pub(crate) null_deviance: Option<f64>,
    #[cfg_attr(feature = "serde", serde(with = "optional_number"))]
    pub(crate) pearson: Option<f64>,
    #[cfg_attr(feature = "serde", serde(with = "optional_number"))]
    pub(crate) theta: Option<f64>,
    #[cfg_attr(feature = "serde", serde(with = "optional_number"))]
    pub(crate) theta_standard_error: Option<f64>,
}

impl Fit {
    pub(crate) fn new(estimates: Estimates, statistics: Statistics, mut notes: Vec<Note>) -> Self {
        let mut coefficients = estimates.basis.coefficients(&estimates.parameters);
        coefficients.pop();
        estimates.aliased().for_each(|index| coefficients[index] = f64::NAN);
        notes.sort_by_key(|note| note.kind);
        let standard_errors = Vec::new();
        Self { estimates, statistics, sandwich: None, notes, coefficients, standard_errors }
            .with_covariance(None)
    }

    pub(crate) fn with_covariance(mut self, sandwich: Option<Matrix>) -> Self {
        self.sandwich = sandwich.map(Arc::new);
        let covariance = self.joint_covariance();
        let error = |index: usize| {
            self.estimates.unknown_variance(index).unwrap_or(covariance[[index, index]]).sqrt()
        };
        self.standard_errors = (0..self.coefficients.len()).map(error).collect();
        self
    }

    /// The covariance in rotated coordinates is this matrix times this number.
    pub(crate) fn rotated_covariance(&self) -> (&Arc<Matrix>, f64) {
        match &self.sandwich {
            Some(sandwich) => (sandwich, 1.0),
            None => (&self.estimates.inverse_information, self.statistics.dispersion),
        }
    }

    /// Of the coefficients and log theta. It is zero where there is no estimate.
    pub(crate) fn joint_covariance(&self) -> Matrix {
        let (rotated, factor) = self.rotated_covariance();
        let mut working = self.estimates.unrotated(rotated);
        if factor != 1.0 {
            working *= factor;
        }
        let shape = self.estimates.basis.shape_index();
        if let (Some(theta), Some(error)) =
            (self.statistics.theta, self.statistics.theta_standard_error)
            && !self.estimates.free.contains(&shape)
        {
            working[[shape, shape]] = (error / theta).powi(2);
        }
        self.estimates.basis.covariance(working)
    }

    /// The same fit in the user's own columns, for designs that its basis doesn't suit.
    pub(crate) fn unscaled(&self) -> Self {
        let Estimates { basis, parameters, inverse_information, .. } = &self.estimates;
        let unscale =
            |rotated: &Arc<Matrix>| Arc::new(basis.covariance(self.estimates.unrotated(rotated)));
        let estimates = Estimates {
            basis: Arc::new(Basis::identity(basis.widths.clone())),
            parameters: basis.coefficients(parameters),
            rotation: None,
            inverse_information: unscale(inverse_information),
            ..self.estimates.clone()
        };
        Self { estimates, sandwich: self.sandwich.as_ref().map(unscale), ..self.clone() }
    }
}

impl Estimates {
    fn unrotated(&self, covariance: &Matrix) -> Matrix {
        match &self.rotation {
            Some(rotation) => linalg::sandwich(rotation.t(), covariance),
            None => covariance.clone(),
        }
    }

    pub(crate) fn aliased(&self) -> impl Iterator<Item = usize> {
        (0..self.basis.shape_index()).filter(|index| self.kept.binary_search(index).is_err())
    }

    /// NaN for an aliased column, and infinity for one that is fixed on a boundary.
    fn unknown_variance(&self, index: usize) -> Option<f64> {
        let variance =
            || if self.kept.binary_search(&index).is_ok() { f64::INFINITY } else { f64::NAN };
        self.free.binary_search(&index).is_err().then(variance)
    }
}
