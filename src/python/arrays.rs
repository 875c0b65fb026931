//! NumPy arrays of any numeric type, read in place.

use std::ops::Range;

use ndarray::{ArrayView1, Axis, Ix1};
use numpy::{
    Element, IntoPyArray, PyArray1, PyArrayDescrMethods, PyArrayDyn, PyArrayMethods,
    PyReadonlyArrayDyn, PyUntypedArray, PyUntypedArrayMethods,
};
use pyo3::prelude::*;

use super::errors::DataError;
use crate::design::Column;
use crate::kernel::BLOCK;
use crate::pass::blocks;

/// An array that Python won't be allowed to lend mutably while this lives.
pub(super) trait Borrowed {
    /// These rows of one column. A vector is its own column 0.
    fn column(&self, index: usize, rows: Range<usize>) -> Column<'_>;
}

impl<T: Element> Borrowed for PyReadonlyArrayDyn<'_, T>
where
    for<'a> ArrayView1<'a, T>: Into<Column<'a>>,
{
    fn column(&self, index: usize, rows: Range<usize>) -> Column<'_> {
        let whole = self.as_array();
        let vector = if whole.ndim() == 2 { whole.index_axis_move(Axis(1), index) } else { whole };
        let vector = vector.into_dimensionality::<Ix1>().expect("the dimensions were checked");
        vector.slice_axis_move(Axis(0), rows.into()).into()
    }
}

/// A vector or a matrix whose elements Rust may read where they are.
pub(super) fn readable<'py>(
    object: &Bound<'py, PyAny>,
    most_dimensions: usize,
) -> PyResult<Bound<'py, PyUntypedArray>> {
    let array = object.cast::<PyUntypedArray>()?;
    if !(1..=most_dimensions).contains(&array.ndim()) {
        return Err(DataError::new_err(format!(
            "An array has {} dimensions, where a column was expected.",
            array.ndim()
        )));
    }
    // A field of a packed record array has strides that no reference may follow.
    let size = array.dtype().itemsize().max(1) as isize;
    let aligned = array.is_aligned() && array.strides().iter().all(|stride| stride % size == 0);
    Ok(if aligned { array.clone() } else { array.call_method0("copy")?.cast_into()? })
}

pub(super) fn borrow<'py>(array: &Bound<'py, PyUntypedArray>) -> PyResult<Box<dyn Borrowed + 'py>> {
    macro_rules! typed {
        ($($kind:literal $element:ty),*) => {{
            let dtype = array.dtype();
            $(if (dtype.kind(), dtype.itemsize()) == ($kind, size_of::<$element>()) {
                return Ok(Box::new(array.cast::<PyArrayDyn<$element>>()?.try_readonly()?));
            })*
            Err(DataError::new_err(format!("An array of type {dtype} can't be read as numbers.")))
        }};
    }
    typed!(b'f' f64, b'f' f32, b'i' i64, b'i' i32, b'i' i16, b'i' i8, b'u' u64, b'u' u32, b'u' u16, b'u' u8, b'b' bool)
}

#[pyfunction]
pub(super) fn count_codes<'py>(
    codes: &Bound<'py, PyAny>,
    levels: usize,
) -> PyResult<Bound<'py, PyArray1<i64>>> {
    let array = readable(codes, 1)?;
    let borrowed = borrow(&array)?;
    let column = borrowed.column(0, 0..array.len());
    // Codes out of range fall in a spare place.
    let (mut counts, mut block) = (vec![0; levels + 1], [0; BLOCK]);
    for rows in blocks(0..column.len()) {
        column.read_codes(rows.start, &mut block[..rows.len()]);
        block[..rows.len()].iter().for_each(|&code| counts[levels.min(code as usize)] += 1);
    }
    counts.pop();
    Ok(counts.into_pyarray(codes.py()))
}
