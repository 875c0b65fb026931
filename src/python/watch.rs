//! Ctrl-C and progress, seen from work that has let go of the interpreter.

use std::cell::Cell;
use std::time::{Duration, Instant};

use pyo3::prelude::*;

use crate::error::Result;

const INTERVAL: Duration = Duration::from_millis(100);

pub(super) struct Watch<'a> {
    progress: Option<&'a Py<PyAny>>,
    due: Cell<Instant>,
}

impl<'a> Watch<'a> {
    pub(super) fn new(progress: Option<&'a Py<PyAny>>) -> Self {
        Self { progress, due: Cell::new(Instant::now() + INTERVAL) }
    }

    /// Cheap unless it is time to look.
    pub(super) fn poll(&self, done: usize) -> Result<()> {
        if Instant::now() < self.due.get() {
            return Ok(());
        }
        Python::attach(|py| {
            py.check_signals()?;
            self.progress.map(|progress| progress.call1(py, (done,))).transpose()
        })?;
        self.due.set(Instant::now() + INTERVAL);
        Ok(())
    }
}
