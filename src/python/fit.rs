//! A fit's estimates and methods, with arrays for the crate's types.

use std::cell::Cell;

use ndarray::Array2;
use numpy::{IntoPyArray, PyArray1, PyArray2, PyReadonlyArray1, ToPyArray};
use pyo3::prelude::*;

use super::batch::Batch;
use super::errors::choose;
use super::source::with_source;
use super::watch::Watch;
use crate::design::COUNT;
use crate::error::{Error, Result};
use crate::inference::Profile;
use crate::kernel::Context;
use crate::{Influence, NoteKind, Prediction, Residual, Sandwich};

type Vector<'py> = Bound<'py, PyArray1<f64>>;
type Table<'py> = Bound<'py, PyArray2<f64>>;

const PREDICTIONS: [(&str, Prediction); 6] = [
    ("response", Prediction::Response),
    ("link", Prediction::Link),
    ("count", Prediction::Count),
    ("zero", Prediction::Zero),
    ("zero_link", Prediction::ZeroLink),
    ("variance", Prediction::Variance),
];
const RESIDUALS: [(&str, Residual); 4] = [
    ("deviance", Residual::Deviance),
    ("pearson", Residual::Pearson),
    ("response", Residual::Response),
    ("working", Residual::Working),
];
const MEASURES: [(&str, Influence); 4] = [
    ("leverage", Influence::Leverage),
    ("standardized", Influence::Standardized),
    ("studentized", Influence::Studentized),
    ("cook", Influence::Cook),
];
const SANDWICHES: [(&str, Sandwich); 4] = [
    ("HC0", Sandwich::Hc0),
    ("HC1", Sandwich::Hc1),
    ("HC2", Sandwich::Hc2),
    ("HC3", Sandwich::Hc3),
];

fn note_name(kind: NoteKind) -> &'static str {
    match kind {
        NoteKind::Aliased => "aliased",
        NoteKind::NotConverged => "not_converged",
        NoteKind::Separation => "separation",
        NoteKind::CountBoundary => "count_boundary",
        NoteKind::Edge => "edge",
        NoteKind::ThetaInfinite => "theta_infinite",
        NoteKind::ThetaZero => "theta_zero",
        NoteKind::NoInflation => "no_inflation",
        NoteKind::FractionalCounts => "fractional_counts",
        NoteKind::NoNullFit => "no_null_fit",
    }
}

fn field<'py, T>(py: Python<'py>, rows: &[T], read: impl Fn(&T) -> f64) -> Vector<'py> {
    PyArray1::from_iter(py, rows.iter().map(read))
}

#[pyclass(frozen, module = "glmkit._core")]
pub(super) struct Fit(pub(super) crate::Fit);

impl Fit {
    /// Does `count` jobs on the profile likelihood, and reports each as progress.
    fn profile(
        &self,
        source: &Bound<'_, PyAny>,
        threads: Option<usize>,
        progress: Option<Py<PyAny>>,
        count: usize,
        job: impl Fn(&Profile<'_>, usize) -> Result<f64> + Send + Sync,
    ) -> PyResult<Vec<f64>> {
        with_source(source, |source| {
            let (watch, done) = (Watch::new(progress.as_ref()), Cell::new(0));
            let poll = |_| watch.poll(done.get());
            let context = Context::new(threads, Some(&poll));
            let problem = self.0.revisit(source, &context)?;
            let profile = Profile::new(&self.0, &problem)?;
            (0..count).inspect(|&index| done.set(index)).map(|index| job(&profile, index)).collect()
        })
    }
}

#[pymethods]
impl Fit {
    #[getter]
    fn coefficients<'py>(&self, py: Python<'py>) -> Vector<'py> {
        self.0.coefficients().to_pyarray(py)
    }

    #[getter]
    fn standard_errors<'py>(&self, py: Python<'py>) -> Vector<'py> {
        self.0.standard_errors().to_pyarray(py)
    }

    #[getter]
    fn converged(&self) -> bool {
        self.0.converged()
    }

    #[getter]
    fn iterations(&self) -> usize {
        self.0.iterations()
    }

    #[getter]
    fn passes(&self) -> f64 {
        self.0.passes()
    }

    #[getter]
    fn nobs(&self) -> f64 {
        self.0.observations()
    }

    #[getter]
    fn rank(&self) -> usize {
        self.0.rank()
    }

    #[getter]
    fn parameters(&self) -> usize {
        self.0.parameters()
    }

    #[getter]
    fn df_residual(&self) -> f64 {
        self.0.residual_degrees_of_freedom()
    }

    #[getter]
    fn df_null(&self) -> f64 {
        self.0.null_degrees_of_freedom()
    }

    #[getter]
    fn loglik(&self) -> Option<f64> {
        self.0.log_likelihood()
    }

    #[getter]
    fn penalized_loglik(&self) -> Option<f64> {
        self.0.penalized_log_likelihood()
    }

    #[getter]
    fn aic(&self) -> Option<f64> {
        self.0.aic()
    }

    #[getter]
    fn bic(&self) -> Option<f64> {
        self.0.bic()
    }

    #[getter]
    fn deviance(&self) -> Option<f64> {
        self.0.deviance()
    }

    #[getter]
    fn null_deviance(&self) -> Option<f64> {
        self.0.null_deviance()
    }

    #[getter]
    fn pearson(&self) -> Option<f64> {
        self.0.pearson_statistic()
    }

    #[getter]
    fn dispersion(&self) -> f64 {
        self.0.dispersion()
    }

    #[getter]
    fn estimates_dispersion(&self) -> bool {
        self.0.estimates_dispersion()
    }

    #[getter]
    fn theta(&self) -> Option<f64> {
        self.0.theta()
    }

    #[getter]
    fn theta_se(&self) -> Option<f64> {
        self.0.theta_standard_error()
    }

    #[getter]
    fn bound(&self) -> Option<f64> {
        self.0.bound()
    }

    #[getter]
    fn link(&self) -> Option<&str> {
        self.0.estimates.likelihood.link(COUNT).map(|(link, _)| link.name())
    }

    #[getter]
    fn notes(&self) -> Vec<(&'static str, Vec<usize>)> {
        self.0.notes().iter().map(|note| (note_name(note.kind), note.columns.clone())).collect()
    }

    fn covariance<'py>(&self, py: Python<'py>) -> Table<'py> {
        self.0.covariance().into_pyarray(py)
    }

    fn joint_covariance<'py>(&self, py: Python<'py>) -> Table<'py> {
        self.0.joint_covariance().into_pyarray(py)
    }

    #[pyo3(signature = (source, kind, clustered=false, threads=None))]
    fn with_sandwich(
        &self,
        source: &Bound<'_, PyAny>,
        kind: &str,
        clustered: bool,
        threads: Option<usize>,
    ) -> PyResult<Self> {
        let kind = choose("covariance", kind, &SANDWICHES)?;
        with_source(source, |source| {
            let watch = Watch::new(None);
            self.0
                .sandwiched(
                    source,
                    kind,
                    clustered,
                    &Context::new(threads, Some(&|_| watch.poll(0))),
                )
                .map(Self)
        })
    }

    #[pyo3(signature = (source, columns, cutoff, threads=None, progress=None))]
    fn profile_limits<'py>(
        &self,
        source: &Bound<'py, PyAny>,
        columns: Vec<usize>,
        cutoff: f64,
        threads: Option<usize>,
        progress: Option<Py<PyAny>>,
    ) -> PyResult<Table<'py>> {
        let limits =
            self.profile(source, threads, progress, 2 * columns.len(), |profile, job| {
                profile.limit(columns[job / 2], [-cutoff, cutoff][job % 2])
            })?;
        Ok(Array2::from_shape_fn((columns.len(), 2), |(place, side)| limits[2 * place + side])
            .into_pyarray(source.py()))
    }

    #[pyo3(signature = (source, columns, threads=None, progress=None))]
    fn profile_statistics<'py>(
        &self,
        source: &Bound<'py, PyAny>,
        columns: Vec<usize>,
        threads: Option<usize>,
        progress: Option<Py<PyAny>>,
    ) -> PyResult<Vector<'py>> {
        let statistics =
            self.profile(source, threads, progress, columns.len(), |profile, job| {
                profile.statistic(&[columns[job]])
            })?;
        Ok(statistics.into_pyarray(source.py()))
    }

    #[pyo3(signature = (source, columns, threads=None))]
    fn restricted_statistic(
        &self,
        source: &Bound<'_, PyAny>,
        columns: Vec<usize>,
        threads: Option<usize>,
    ) -> PyResult<f64> {
        Ok(self.profile(source, threads, None, 1, |profile, _| profile.statistic(&columns))?[0])
    }

    #[pyo3(signature = (batch, r#type="response"))]
    fn predict<'py>(&self, py: Python<'py>, batch: &Batch, r#type: &str) -> PyResult<Vector<'py>> {
        let prediction = choose("type", r#type, &PREDICTIONS)?;
        Ok(batch.with_data(py, |data| self.0.predict(data, prediction))?.into_pyarray(py))
    }

    fn predict_interval<'py>(
        &self,
        py: Python<'py>,
        batch: &Batch,
        r#type: &str,
        cutoff: f64,
    ) -> PyResult<(Vector<'py>, Vector<'py>, Vector<'py>, Vector<'py>)> {
        let prediction = choose("type", r#type, &PREDICTIONS)?;
        let rows = batch.with_data(py, |data| self.0.predict_within(data, prediction, cutoff))?;
        let (estimates, errors) =
            (field(py, &rows, |row| row.estimate), field(py, &rows, |row| row.standard_error));
        Ok((
            estimates,
            errors,
            field(py, &rows, |row| row.lower),
            field(py, &rows, |row| row.upper),
        ))
    }

    #[pyo3(signature = (batch, r#type="response"))]
    fn total_prediction<'py>(
        &self,
        py: Python<'py>,
        batch: &Batch,
        r#type: &str,
    ) -> PyResult<(f64, Vector<'py>)> {
        let prediction = choose("type", r#type, &PREDICTIONS)?;
        let (total, gradient) =
            batch.with_data(py, |data| self.0.total_prediction(data, prediction))?;
        Ok((total, gradient.into_pyarray(py)))
    }

    fn pmf<'py>(
        &self,
        py: Python<'py>,
        batch: &Batch,
        counts: PyReadonlyArray1<'py, f64>,
    ) -> PyResult<Table<'py>> {
        let counts = counts.as_array().to_vec();
        Ok(batch.with_data(py, |data| self.0.probabilities(data, &counts))?.into_pyarray(py))
    }

    fn cdf_bounds<'py>(
        &self,
        py: Python<'py>,
        batch: &Batch,
    ) -> PyResult<(Vector<'py>, Vector<'py>, Vector<'py>)> {
        let rows = batch.with_data(py, |data| self.0.tail_probabilities(data))?;
        Ok((
            field(py, &rows, |row| row.below),
            field(py, &rows, |row| row.at),
            field(py, &rows, |row| row.above),
        ))
    }

    fn residuals<'py>(
        &self,
        py: Python<'py>,
        batch: &Batch,
        r#type: &str,
    ) -> PyResult<Vector<'py>> {
        let kind = choose("type", r#type, &RESIDUALS)?;
        Ok(batch.with_data(py, |data| self.0.residuals(data, kind))?.into_pyarray(py))
    }

    fn influence<'py>(
        &self,
        py: Python<'py>,
        batch: &Batch,
        measure: &str,
    ) -> PyResult<Vector<'py>> {
        let measure = choose("measure", measure, &MEASURES)?;
        Ok(batch.with_data(py, |data| self.0.influence(data, measure))?.into_pyarray(py))
    }

    fn dfbeta<'py>(&self, py: Python<'py>, batch: &Batch) -> PyResult<Table<'py>> {
        Ok(batch.with_data(py, |data| self.0.dfbeta(data))?.into_pyarray(py))
    }

    fn robustness_weights<'py>(&self, py: Python<'py>, batch: &Batch) -> PyResult<Vector<'py>> {
        Ok(batch.with_data(py, |data| self.0.robustness_weights(data))?.into_pyarray(py))
    }

    fn to_json(&self) -> Result<String> {
        serde_json::to_string(&self.0).map_err(|error| Error::External(error.into()))
    }

    #[staticmethod]
    fn from_json(text: &str) -> Result<Self> {
        serde_json::from_str(text).map(Self).map_err(|error| Error::External(error.into()))
    }
}
