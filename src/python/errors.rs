//! The crate's errors as the package's exceptions.

use pyo3::exceptions::PyException;
use pyo3::prelude::*;
use pyo3::{create_exception, import_exception};

use crate::{Defect, Error, Result, Role};

import_exception!(glmkit.errors, GlmError);
import_exception!(glmkit.errors, DataError);
create_exception!(glmkit._core, InvalidValues, PyException);

impl From<PyErr> for Error {
    fn from(error: PyErr) -> Self {
        Self::External(Box::new(error))
    }
}

impl From<Error> for PyErr {
    fn from(error: Error) -> Self {
        match error {
            Error::InvalidValues(found) => {
                Python::attach(|py| invalid_values(py, &found).unwrap_or_else(|error| error))
            }
            Error::External(inner) => inner
                .downcast()
                .map_or_else(|other| GlmError::new_err(sentence(&other)), |error| *error),
            Error::Size { .. } | Error::InvalidData(_) => DataError::new_err(sentence(&error)),
            _ => GlmError::new_err(sentence(&error)),
        }
    }
}

fn sentence(error: &impl ToString) -> String {
    let mut text = error.to_string() + ".";
    if let Some(first) = text.get_mut(..1) {
        first.make_ascii_uppercase();
    }
    text
}

/// Carries positions, for the package to turn into names.
fn invalid_values(py: Python<'_>, found: &crate::InvalidValues) -> PyResult<PyErr> {
    let (role, part, column) = match found.role {
        Role::Weights => ("weights", 0, None),
        Role::Frequencies => ("frequencies", 0, None),
        Role::Trials => ("trials", 0, None),
        Role::Response => ("response", 0, None),
        Role::Offset { part } => ("offset", part, None),
        Role::Predictor { part, column } => ("predictor", part, Some(column)),
    };
    let problem = match found.defect {
        Defect::Missing => "missing",
        Defect::Infinite => "infinite",
        Defect::Negative => "negative",
        Defect::Unsupported => "unsupported",
    };
    let error = InvalidValues::new_err(sentence(found));
    let value = error.value(py);
    value.setattr("role", role)?;
    value.setattr("part", part)?;
    value.setattr("column", column)?;
    value.setattr("problem", problem)?;
    value.setattr("requirement", &found.requirement)?;
    value.setattr("rows", found.rows)?;
    value.setattr("first_row", found.first_row)?;
    value.setattr("first_value", found.first_value)?;
    Ok(error)
}

/// The value that `name` stands for, or an error that lists the names.
pub(super) fn choose<T: Clone>(what: &str, name: &str, choices: &[(&str, T)]) -> Result<T> {
    choices.iter().find(|choice| choice.0 == name).map(|choice| choice.1.clone()).ok_or_else(|| {
        let names: Vec<_> = choices.iter().map(|choice| format!("'{}'", choice.0)).collect();
        Error::InvalidOption(format!(
            "the {what} must be one of {}, not '{name}'",
            names.join(", ")
        ))
    })
}
