//! Rows that are elsewhere. A request travels to each batch as bytes, and its sums travel back.

use pyo3::prelude::*;
use pyo3::types::PyBytes;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::batch::Batch;
use super::watch::Watch;
use crate::error::{Error, Result};
use crate::kernel::Context;
use crate::pass::{InMemory, Pass, Source, Sums, Survey, SurveyRequest};

#[derive(Serialize, Deserialize)]
enum Request {
    Survey(SurveyRequest),
    Sums(Box<Pass>),
}

const VERSION: &str = env!("CARGO_PKG_VERSION");

fn encode(message: &impl Serialize) -> Result<Vec<u8>> {
    postcard::to_stdvec(&(VERSION, message)).map_err(|error| Error::External(error.into()))
}

fn decode<T: DeserializeOwned>(bytes: &[u8]) -> Result<T> {
    match postcard::from_bytes::<(&str, T)>(bytes) {
        Ok((VERSION, message)) => Ok(message),
        _ => Err(Error::External(
            "a worker has another version of glmkit; install the same one everywhere".into(),
        )),
    }
}

/// An object whose `run` calls [`run_pass`] on each of its batches.
pub(super) struct Partitioned(pub(super) Py<PyAny>);

impl Partitioned {
    fn ask<T: DeserializeOwned>(
        &self,
        request: &Request,
        context: &Context<'_>,
        mut each: impl FnMut(T) -> Result<()>,
    ) -> Result<()> {
        let request = encode(request)?;
        Python::attach(|py| {
            for reply in
                self.0.bind(py).call_method1("run", (PyBytes::new(py, &request),))?.try_iter()?
            {
                each(decode(reply?.cast::<PyBytes>().map_err(PyErr::from)?.as_bytes())?)?;
                context.poll()?;
            }
            Ok(())
        })
    }
}

impl Source for Partitioned {
    fn survey(&self, request: &SurveyRequest, context: &Context<'_>) -> Result<Survey> {
        let mut total: Option<Survey> = None;
        self.ask(&Request::Survey(request.clone()), context, |next: Survey| {
            match &mut total {
                Some(total) => total.check_matches(&next).map(|()| total.merge(next))?,
                None => total = Some(next),
            }
            Ok(())
        })?;
        Ok(total.unwrap_or_default())
    }

    fn sums(&self, pass: &Pass, context: &Context<'_>) -> Result<Sums> {
        let mut total = None;
        self.ask(&Request::Sums(Box::new(pass.clone())), context, |next| {
            Sums::merge(&mut total, next);
            Ok(())
        })?;
        Ok(total.unwrap_or_else(|| Sums::new(pass)))
    }
}

#[pyfunction]
#[pyo3(signature = (request, batch, threads=None))]
pub(super) fn run_pass<'py>(
    py: Python<'py>,
    request: &[u8],
    batch: &Batch,
    threads: Option<usize>,
) -> PyResult<Bound<'py, PyBytes>> {
    let reply = batch.with_data(py, |data| {
        let watch = Watch::new(None);
        let poll = |_| watch.poll(0);
        let (source, context) = (InMemory::new([data]), Context::new(threads, Some(&poll)));
        match decode(request)? {
            Request::Survey(request) => encode(&source.survey(&request, &context)?),
            Request::Sums(pass) if pass.intercept_only || pass.basis.widths == data.widths() => {
                encode(&source.sums(&pass, &context)?)
            }
            Request::Sums(_) => {
                Err(Error::InvalidData("the columns changed between passes".into()))
            }
        }
    })?;
    Ok(PyBytes::new(py, &reply))
}
