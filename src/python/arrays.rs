//! NumPy arrays of any numeric type, read in place.

use std::ops::Range;

use ndarray::{ArrayView1, Axis, Dimension, Ix1, Ix2};
use numpy::{
    Element, IntoPyArray, PyArray1, PyArray2, PyArrayDescrMethods, PyArrayMethods, PyReadonlyArray,
    PyUntypedArray, PyUntypedArrayMethods,
};
use pyo3::prelude::*;

use super::errors::DataError;
use crate::design::Column;
use crate::kernel::BLOCK;
use crate::pass::blocks;

/// An array that Python won't be allowed to lend mutably while this lives.
pub(super) trait Borrowed {
    /// Calls `each` with these rows of every column. A vector is its own only column.
    fn for_each_column<'a>(&'a self, rows: Range<usize>, each: &mut dyn FnMut(Column<'a>));

    /// These rows of a vector.
    fn column(&self, rows: Range<usize>) -> Column<'_> {
        let mut only = None;
        self.for_each_column(rows, &mut |column| only = Some(column));
        only.expect("a vector has a column")
    }
}

impl<T: Element, D: Dimension> Borrowed for PyReadonlyArray<'_, T, D>
where
    for<'a> ArrayView1<'a, T>: Into<Column<'a>>,
{
    fn for_each_column<'a>(&'a self, rows: Range<usize>, each: &mut dyn FnMut(Column<'a>)) {
        let view = self.as_array().slice_axis_move(Axis(0), rows.into());
        if let Ok(vector) = view.clone().into_dimensionality::<Ix1>() {
            return each(vector.into());
        }
        let matrix = view.into_dimensionality::<Ix2>().expect("the dimensions were checked");
        (0..matrix.ncols()).for_each(|index| each(matrix.index_axis_move(Axis(1), index).into()));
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

/// A non-empty array, of no subclass, whose type [`borrow`] takes.
pub(super) fn plain_array<'a, 'py>(
    object: &'a Bound<'py, PyAny>,
    dimensions: usize,
) -> Option<&'a Bound<'py, PyUntypedArray>> {
    let array = object.cast_exact::<PyUntypedArray>().ok()?;
    let dtype = array.dtype();
    let is_number =
        matches!((dtype.kind(), dtype.itemsize()), (b'f', 4 | 8) | (b'i' | b'u' | b'b', _))
            && dtype.is_native_byteorder() != Some(false);
    (is_number && array.ndim() == dimensions && !array.is_empty()).then_some(array)
}

pub(super) fn borrow<'py>(array: &Bound<'py, PyUntypedArray>) -> PyResult<Box<dyn Borrowed + 'py>> {
    macro_rules! typed {
        ($($kind:literal $element:ty),*) => {{
            let dtype = array.dtype();
            $(if (dtype.kind(), dtype.itemsize()) == ($kind, size_of::<$element>()) {
                return Ok(match array.ndim() {
                    1 => Box::new(array.cast::<PyArray1<$element>>()?.try_readonly()?),
                    _ => Box::new(array.cast::<PyArray2<$element>>()?.try_readonly()?),
                });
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
    let column = borrowed.column(0..array.len());
    // Codes out of range fall in a spare place.
    let (mut counts, mut block) = (vec![0; levels + 1], [0; BLOCK]);
    for rows in blocks(0..column.len()) {
        column.read_codes(rows.start, &mut block[..rows.len()]);
        block[..rows.len()].iter().for_each(|&code| counts[levels.min(code as usize)] += 1);
    }
    counts.pop();
    Ok(counts.into_pyarray(codes.py()))
}
