//! Thin bindings. `python/glmkit/_core.pyi` states their contract.

mod arrays;
mod batch;
mod errors;
mod fit;
mod model;
mod partitions;
mod source;
mod tails;
mod watch;

use pyo3::prelude::*;

#[pymodule]
fn _core(module: &Bound<'_, PyModule>) -> PyResult<()> {
    module.add("__version__", env!("CARGO_PKG_VERSION"))?;
    module.add("InvalidValues", module.py().get_type::<errors::InvalidValues>())?;
    module.add_class::<batch::Batch>()?;
    module.add_class::<fit::Fit>()?;
    module.add_class::<model::Model>()?;
    module.add_function(wrap_pyfunction!(arrays::count_codes, module)?)?;
    module.add_function(wrap_pyfunction!(partitions::run_pass, module)?)?;
    module.add_function(wrap_pyfunction!(tails::chi_square_tail, module)?)?;
    module.add_function(wrap_pyfunction!(tails::f_tail, module)?)?;
    module.add_function(wrap_pyfunction!(tails::student_quantile, module)?)?;
    module.add_function(wrap_pyfunction!(tails::student_tail, module)?)
}
