//! Any of the package's sources as the crate's.

use pyo3::prelude::*;
use pyo3::types::PyList;

use super::batch::{Batch, Loan};
use super::partitions::Partitioned;
use crate::error::Result;
use crate::pass::{InMemory, Source};

/// Runs `work` on a batch, a list of them or partitioned rows, while other Python threads run too.
pub(super) fn with_source<T: Send>(
    source: &Bound<'_, PyAny>,
    work: impl FnOnce(&dyn Source) -> Result<T> + Send,
) -> PyResult<T> {
    let py = source.py();
    if let Ok(batch) = source.cast::<Batch>() {
        return batch.get().with_data(py, |data| work(&InMemory::new([data])));
    }
    if let Ok(list) = source.cast::<PyList>() {
        let loans: Vec<_> = list
            .iter()
            .map(|batch| batch.cast::<Batch>()?.get().lend(py))
            .collect::<PyResult<_>>()?;
        let batches: Vec<_> = loans.iter().map(Loan::data).collect::<Result<_>>()?;
        return Ok(py.detach(|| work(&InMemory::new(&batches)))?);
    }
    let partitioned = Partitioned(source.clone().unbind());
    Ok(py.detach(|| work(&partitioned))?)
}
