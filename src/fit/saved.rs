//! The form in which a fit is saved. Every later release must read what an earlier one wrote, so
//! the names in these types, and in those that they hold, are fixed.

use std::sync::Arc;

use serde::{Deserialize, Deserializer, Serialize, Serializer};

use super::{Estimates, Fit, Note, Statistics};
use crate::design::Basis;
use crate::error::{Error, Result};
use crate::likelihood::{
    CountLikelihood, GlmLikelihood, Information, Likelihood, RobustLikelihood, RobustSums,
};
use crate::linalg::{Matrix, symmetrize};

const VERSION: u32 = 1;

#[derive(Serialize, Deserialize)]
pub(super) struct Saved {
    version: u32,
    model: Model,
    /// For other readers. They follow from the basis and the parameters.
    coefficients: Vec<Number>,
    standard_errors: Vec<Number>,
    statistics: Statistics,
    notes: Vec<Note>,
    basis: Arc<Basis>,
    parameters: Vec<f64>,
    kept: Vec<usize>,
    free: Vec<usize>,
    rotation: Option<LowerTriangle>,
    inverse_information: LowerTriangle,
    sandwich: Option<LowerTriangle>,
}

#[derive(Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
enum Model {
    Glm(GlmLikelihood),
    Firth(GlmLikelihood),
    Robust(RobustLikelihood),
    TwoPart(CountLikelihood),
}

impl From<Fit> for Saved {
    fn from(fit: Fit) -> Self {
        let Estimates { likelihood, basis, parameters, kept, free, rotation, inverse_information } =
            fit.estimates;
        let model = match likelihood {
            Likelihood::Glm(glm, _) => Model::Glm(glm),
            Likelihood::Firth(glm) => Model::Firth(glm),
            Likelihood::Robust(robust, _) => Model::Robust(robust),
            Likelihood::Count(count) | Likelihood::Completed(count) => Model::TwoPart(count),
            Likelihood::Start { .. } => unreachable!("a start is never a fit"),
        };
        Self {
            version: VERSION,
            model,
            coefficients: fit.coefficients.into_iter().map(Number).collect(),
            standard_errors: fit.standard_errors.into_iter().map(Number).collect(),
            statistics: fit.statistics,
            notes: fit.notes,
            basis,
            parameters,
            kept,
            free,
            rotation: rotation.as_deref().map(LowerTriangle::of),
            inverse_information: LowerTriangle::of(&inverse_information),
            sandwich: fit.sandwich.as_deref().map(LowerTriangle::of),
        }
    }
}

fn require(holds: bool, what: &str) -> Result<()> {
    if holds { Ok(()) } else { Err(Error::InvalidData(format!("the saved fit has {what}"))) }
}

impl TryFrom<Saved> for Fit {
    type Error = Error;

    fn try_from(saved: Saved) -> Result<Self> {
        require(saved.version == VERSION, "a format version that this release doesn't know")?;
        let (likelihood, parts) = match saved.model {
            Model::Glm(glm) => (Likelihood::Glm(glm, Information::Expected), 1),
            Model::Firth(glm) => (Likelihood::Firth(glm), 1),
            Model::Robust(robust) => (Likelihood::Robust(robust, RobustSums::Variance), 1),
            Model::TwoPart(count) => {
                require(count.zeros.link().is_some(), "no zero part")?;
                (Likelihood::Count(count), 2)
            }
        };
        let (basis, size) = (saved.basis, saved.parameters.len());
        require(basis.is_valid(parts, size), "a basis that doesn't match its parameters")?;
        let are_places = |places: &[usize], end: usize| {
            places.is_sorted_by(|earlier, later| earlier < later)
                && places.iter().all(|&place| place < end)
        };
        let noted = saved.notes.iter().all(|note| are_places(&note.columns, size - 1));
        require(
            noted && are_places(&saved.kept, size - 1) && are_places(&saved.free, size),
            "a column out of range",
        )?;

        let estimates = Estimates {
            likelihood,
            basis,
            parameters: saved.parameters,
            kept: saved.kept,
            free: saved.free,
            rotation: saved
                .rotation
                .map(|rotation| rotation.matrix(size))
                .transpose()?
                .map(Arc::new),
            inverse_information: Arc::new(saved.inverse_information.symmetric(size)?),
        };
        let sandwich = saved.sandwich.map(|sandwich| sandwich.symmetric(size)).transpose()?;
        let fit = Self::new(estimates, saved.statistics, saved.notes);
        let same = |(saved, found): (&Number, &f64)| {
            saved.0 == *found || (saved.0.is_nan() && found.is_nan())
        };
        let agree = saved.coefficients.len() == size - 1
            && saved.coefficients.iter().zip(&fit.coefficients).all(same);
        require(agree, "coefficients that don't match its parameters")?;
        Ok(if sandwich.is_some() { fit.with_covariance(sandwich) } else { fit })
    }
}

#[derive(Serialize, Deserialize)]
struct LowerTriangle(Vec<Vec<Number>>);

impl LowerTriangle {
    fn of(matrix: &Matrix) -> Self {
        let rows = matrix.rows().into_iter().enumerate();
        Self(
            rows.map(|(index, row)| row.iter().take(index + 1).copied().map(Number).collect())
                .collect(),
        )
    }

    fn matrix(self, size: usize) -> Result<Matrix> {
        require(self.0.iter().map(Vec::len).eq(1..=size), "a matrix of the wrong size")?;
        Ok(Matrix::from_shape_fn((size, size), |(i, j)| {
            self.0[i].get(j).map_or(0.0, |entry| entry.0)
        }))
    }

    fn symmetric(self, size: usize) -> Result<Matrix> {
        let mut matrix = self.matrix(size)?;
        symmetrize(&mut matrix, |lower, _| lower);
        Ok(matrix)
    }
}

/// JSON has no infinity or NaN, so text formats hold those as `"inf"`, `"-inf"` and `"nan"`.
struct Number(f64);

impl Serialize for Number {
    fn serialize<S: Serializer>(&self, serializer: S) -> std::result::Result<S::Ok, S::Error> {
        if self.0.is_finite() || !serializer.is_human_readable() {
            return serializer.serialize_f64(self.0);
        }
        serializer.serialize_str(&self.0.to_string().to_lowercase())
    }
}

impl<'de> Deserialize<'de> for Number {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> std::result::Result<Self, D::Error> {
        #[derive(Deserialize)]
        #[serde(untagged, expecting = "expected a number")]
        enum Written {
            Finite(f64),
            Named(String),
        }
        if !deserializer.is_human_readable() {
            return f64::deserialize(deserializer).map(Self);
        }
        match Written::deserialize(deserializer)? {
            Written::Finite(value) => Ok(Self(value)),
            Written::Named(name) => name.parse().map(Self).map_err(serde::de::Error::custom),
        }
    }
}

pub(super) mod number {
    use super::{Deserialize, Deserializer, Number, Serialize, Serializer};

    pub(crate) fn serialize<S: Serializer>(value: &f64, serializer: S) -> Result<S::Ok, S::Error> {
        Number(*value).serialize(serializer)
    }

    pub(crate) fn deserialize<'de, D: Deserializer<'de>>(deserializer: D) -> Result<f64, D::Error> {
        Ok(Number::deserialize(deserializer)?.0)
    }
}

pub(super) mod optional_number {
    use super::{Deserialize, Deserializer, Number, Serialize, Serializer};

    pub(crate) fn serialize<S: Serializer>(
        value: &Option<f64>,
        serializer: S,
    ) -> Result<S::Ok, S::Error> {
        value.map(Number).serialize(serializer)
    }

    pub(crate) fn deserialize<'de, D: Deserializer<'de>>(
        deserializer: D,
    ) -> Result<Option<f64>, D::Error> {
        Ok(Option::<Number>::deserialize(deserializer)?.map(|number| number.0))
    }
}
