//! Rows that live in NumPy arrays.

use std::collections::HashMap;
use std::ops::Range;
use std::sync::Arc;

use ndarray::Array2;
use numpy::{
    IntoPyArray, PyArray1, PyArray2, PyReadonlyArray1, PyUntypedArray, PyUntypedArrayMethods,
};
use pyo3::prelude::*;
use pyo3::types::{PyList, PyString, PyTuple};

use super::arrays::{Borrowed, borrow, plain_array, readable};
use crate::design::{Basis, Block, Column, Data, Design, NO_COLUMN, Piece};
use crate::error::{Error, Result, check_size};
use crate::kernel::Lane;
use crate::pass::blocks;

/// A place in [`Contents::arrays`].
type Slot = usize;

/// A loan's place among several, and some of its rows.
pub(super) type Share = (usize, Range<usize>);

enum Layout {
    Intercept { column: usize },
    Dense { first: usize, values: Slot },
    Coded { codes: Slot, columns: Arc<[u32]>, values: Option<Slot> },
    Sparse { first: usize, pointers: Slot, indices: Slot, values: Slot, entries: usize },
}

#[derive(Default)]
struct Contents {
    rows: usize,
    /// Each with the shape that it had when it came.
    arrays: Vec<(Py<PyUntypedArray>, Vec<usize>)>,
    designs: Vec<(usize, Vec<Layout>)>,
    offsets: [Option<Slot>; 2],
    response: Option<Slot>,
    weights: Option<Slot>,
    frequencies: Option<Slot>,
    trials: Option<Slot>,
    clusters: Vec<Slot>,
}

impl Contents {
    fn keep(
        &mut self,
        object: &Bound<'_, PyAny>,
        rows: usize,
        most_dimensions: usize,
    ) -> PyResult<Slot> {
        let array = readable(object, most_dimensions)?;
        check_size("rows of an array", rows, array.shape()[0])?;
        self.arrays.push((array.clone().unbind(), array.shape().to_vec()));
        Ok(self.arrays.len() - 1)
    }

    fn keep_column(&mut self, object: Option<Bound<'_, PyAny>>) -> PyResult<Option<Slot>> {
        object
            .filter(|object| !object.is_none())
            .map(|object| self.keep(&object, self.rows, 1))
            .transpose()
    }

    fn layout(&mut self, piece: &Bound<'_, PyTuple>) -> PyResult<Layout> {
        let item = |index: usize| piece.get_item(index);
        Ok(match item(0)?.cast::<PyString>()?.to_str()? {
            "intercept" => Layout::Intercept { column: item(1)?.extract()? },
            "dense" => Layout::Dense {
                first: item(1)?.extract()?,
                values: self.keep(&item(2)?, self.rows, 2)?,
            },
            "coded" => {
                let columns: PyReadonlyArray1<'_, i64> = item(2)?.extract()?;
                let columns = columns
                    .as_array()
                    .iter()
                    .map(|&column| column.try_into().unwrap_or(NO_COLUMN))
                    .collect();
                Layout::Coded {
                    codes: self.keep(&item(1)?, self.rows, 1)?,
                    columns,
                    values: self.keep_column(Some(item(3)?))?,
                }
            }
            "sparse" => {
                let (first, entries) = (item(1)?.extract()?, item(4)?.len()?);
                let pointers = self.keep(&item(2)?, self.rows + 1, 1)?;
                let (indices, values) =
                    (self.keep(&item(3)?, entries, 1)?, self.keep(&item(4)?, entries, 1)?);
                Layout::Sparse { first, pointers, indices, values, entries }
            }
            other => {
                return Err(
                    Error::InvalidData(format!("a design has no piece of kind {other:?}")).into()
                );
            }
        })
    }
}

#[pyclass(frozen, module = "glmkit._core")]
pub(super) struct Batch {
    contents: Arc<Contents>,
    range: Range<usize>,
}

/// A batch whose arrays can be read.
pub(super) struct Loan<'py> {
    contents: Arc<Contents>,
    range: Range<usize>,
    arrays: Vec<Box<dyn Borrowed + 'py>>,
}

impl Loan<'_> {
    fn column(&self, slot: Slot) -> Column<'_> {
        self.arrays[slot].column(self.range.clone())
    }

    fn design(&self, part: usize) -> Result<Design<'_>> {
        let missing = || Error::InvalidData(format!("the rows have no design {part}"));
        let (width, layouts) = self.contents.designs.get(part).ok_or_else(missing)?;
        let (rows, mut pieces) = (&self.range, Vec::with_capacity(layouts.len()));
        for layout in layouts {
            match *layout {
                Layout::Intercept { column } => pieces.push(Piece::Ones { column }),
                Layout::Dense { first, values } => {
                    let mut column = first;
                    pieces.reserve(self.contents.arrays[values].1.get(1).map_or(1, |&width| width));
                    self.arrays[values].for_each_column(rows.clone(), &mut |values| {
                        pieces.push(Piece::Dense { column, values });
                        column += 1;
                    });
                }
                Layout::Coded { codes, ref columns, values } => pieces.push(Piece::Coded {
                    codes: self.column(codes),
                    columns: Arc::clone(columns),
                    values: values.map(|slot| self.column(slot)),
                }),
                Layout::Sparse { first, pointers, indices, values, entries } => {
                    pieces.push(Piece::Sparse {
                        span: first..*width,
                        starts: self.column(pointers),
                        ends: self.arrays[pointers].column(rows.start + 1..rows.end + 1),
                        indices: self.arrays[indices].column(0..entries),
                        values: self.arrays[values].column(0..entries),
                    })
                }
            }
        }
        Design::from_pieces(rows.len(), *width, pieces)
    }

    pub(super) fn data(&self) -> Result<Data<'_>> {
        let (contents, column) =
            (&self.contents, |slot: Option<Slot>| slot.map(|slot| self.column(slot)));
        let data = Data {
            designs: (0..contents.designs.len())
                .map(|part| self.design(part))
                .collect::<Result<_>>()?,
            offsets: contents.offsets.map(column),
            response: column(contents.response),
            weights: column(contents.weights),
            frequencies: column(contents.frequencies),
            trials: column(contents.trials),
            clusters: contents.clusters.iter().map(|&slot| self.column(slot)).collect(),
        };
        data.checked()
    }
}

impl Batch {
    pub(super) fn lend<'py>(&self, py: Python<'py>) -> PyResult<Loan<'py>> {
        let lend = |(array, shape): &(Py<PyUntypedArray>, Vec<usize>)| {
            if array.bind(py).shape() != shape {
                return Err(Error::InvalidData(
                    "an array changed its shape after it was given to a fit".into(),
                )
                .into());
            }
            borrow(array.bind(py))
        };
        let arrays = self.contents.arrays.iter().map(lend).collect::<PyResult<_>>()?;
        Ok(Loan { contents: Arc::clone(&self.contents), range: self.range.clone(), arrays })
    }

    /// Slices of one batch share a loan of all its rows, since a loan costs a tenth of a small fit.
    /// Gives the loans, and for each batch its loan's place and its rows.
    pub(super) fn lend_all<'py>(
        batches: &[Bound<'py, Self>],
    ) -> PyResult<(Vec<Loan<'py>>, Vec<Share>)> {
        let (mut loans, mut shares) = (Vec::<Loan<'py>>::new(), Vec::with_capacity(batches.len()));
        let mut places = HashMap::new();
        for batch in batches {
            let Self { contents, range } = batch.get();
            let place = *places.entry(Arc::as_ptr(contents)).or_insert(loans.len());
            if place == loans.len() {
                loans.push(
                    Self { contents: Arc::clone(contents), range: 0..contents.rows }
                        .lend(batch.py())?,
                );
            }
            shares.push((place, range.clone()));
        }
        Ok((loans, shares))
    }

    /// Runs `work` on the rows, while other Python threads run too.
    pub(super) fn with_data<T: Send>(
        &self,
        py: Python<'_>,
        work: impl FnOnce(&Data<'_>) -> Result<T> + Send,
    ) -> PyResult<T> {
        let loan = self.lend(py)?;
        let data = loan.data()?;
        Ok(py.detach(|| work(&data))?)
    }

    /// Calls `each` with every block of one design, in the user's own columns.
    fn visit(
        &self,
        py: Python<'_>,
        part: usize,
        mut each: impl FnMut(&mut Block, Range<usize>),
    ) -> PyResult<()> {
        let loan = self.lend(py)?;
        let design = loan.design(part)?;
        let (basis, mut block) = (Basis::identity(vec![design.columns()]), Block::default());
        for rows in blocks(0..design.rows()) {
            block.load(&design, rows.clone(), &basis, 0);
            each(&mut block, rows);
        }
        Ok(())
    }

    fn width(&self, part: usize) -> usize {
        self.contents.designs.get(part).map_or(0, |design| design.0)
    }
}

#[pymethods]
impl Batch {
    #[new]
    #[pyo3(signature = (
        rows, designs, *, response=None, offsets=Vec::new(), weights=None, frequencies=None, trials=None, clusters=Vec::new(),
    ))]
    #[expect(clippy::too_many_arguments, reason = "they are Python's keywords")]
    fn new(
        rows: usize,
        designs: Bound<'_, PyList>,
        response: Option<Bound<'_, PyAny>>,
        offsets: Vec<Bound<'_, PyAny>>,
        weights: Option<Bound<'_, PyAny>>,
        frequencies: Option<Bound<'_, PyAny>>,
        trials: Option<Bound<'_, PyAny>>,
        clusters: Vec<Bound<'_, PyAny>>,
    ) -> PyResult<Self> {
        check_size("designs", designs.len().clamp(1, 2), designs.len())?;
        let mut contents = Contents { rows, ..Contents::default() };
        for design in designs {
            let (width, pieces): (usize, Bound<'_, PyList>) = design.extract()?;
            let layouts = pieces
                .iter()
                .map(|piece| contents.layout(piece.cast()?))
                .collect::<PyResult<_>>()?;
            contents.designs.push((width, layouts));
        }
        for (part, offset) in offsets.into_iter().enumerate().take(2) {
            contents.offsets[part] = contents.keep_column(Some(offset))?;
        }
        contents.response = contents.keep_column(response)?;
        contents.weights = contents.keep_column(weights)?;
        contents.frequencies = contents.keep_column(frequencies)?;
        contents.trials = contents.keep_column(trials)?;
        contents.clusters =
            clusters.iter().map(|codes| contents.keep(codes, rows, 1)).collect::<PyResult<_>>()?;
        Ok(Self { contents: Arc::new(contents), range: 0..rows })
    }

    /// The batch of these dense designs and this response, if all are plain arrays of floats or
    /// integers that go together.
    #[staticmethod]
    fn of_ready(designs: &Bound<'_, PyTuple>, response: &Bound<'_, PyAny>) -> Option<Self> {
        let rows = plain_array(response, 1)?.len();
        let mut contents = Contents { rows, ..Contents::default() };
        contents.response = Some(contents.keep(response, rows, 1).ok()?);
        for design in designs {
            let width = plain_array(&design, 2)?.shape()[1];
            let values = contents.keep(&design, rows, 2).ok()?;
            contents.designs.push((width, vec![Layout::Dense { first: 0, values }]));
        }
        Some(Self { contents: Arc::new(contents), range: 0..rows })
    }

    #[getter]
    fn widths(&self) -> Vec<usize> {
        self.contents.designs.iter().map(|design| design.0).collect()
    }

    #[getter]
    fn rows(&self) -> usize {
        self.range.len()
    }

    fn slice(&self, start: usize, stop: usize) -> Self {
        let stop = stop.min(self.rows());
        let range = self.range.start + start.min(stop)..self.range.start + stop;
        Self { contents: Arc::clone(&self.contents), range }
    }

    #[pyo3(signature = (part=0))]
    fn matrix<'py>(&self, py: Python<'py>, part: usize) -> PyResult<Bound<'py, PyArray2<f64>>> {
        // A column at a time is what a frame wants.
        let mut columns = Array2::zeros((self.width(part), self.rows()));
        self.visit(py, part, |block, rows| {
            for (row, place) in rows.enumerate() {
                for (index, value) in
                    block.row_entries(row).filter(|entry| entry.0 < self.width(part))
                {
                    columns[[index, place]] = value;
                }
            }
        })?;
        Ok(columns.reversed_axes().into_pyarray(py))
    }

    #[pyo3(signature = (coefficients, part=0))]
    fn product<'py>(
        &self,
        coefficients: PyReadonlyArray1<'py, f64>,
        part: usize,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        check_size("coefficients", self.width(part), coefficients.len())?;
        let known = coefficients.as_array().mapv(|value| if value.is_nan() { 0.0 } else { value });
        let vector: Vec<f64> = known.into_iter().chain([0.0; 2]).collect();
        let mut products = Vec::with_capacity(self.rows());
        self.visit(coefficients.py(), part, |block, rows| {
            let mut total = Lane::default();
            block.add_product(&vector, &mut total);
            products.extend_from_slice(&total[..rows.len()]);
        })?;
        Ok(products.into_pyarray(coefficients.py()))
    }

    #[pyo3(signature = (values, part=0))]
    fn transposed_product<'py>(
        &self,
        values: PyReadonlyArray1<'py, f64>,
        part: usize,
    ) -> PyResult<Bound<'py, PyArray1<f64>>> {
        check_size("values", self.rows(), values.len())?;
        let (column, mut totals) =
            (Column::from(values.as_array()), vec![0.0; self.width(part) + 2]);
        self.visit(values.py(), part, |block, rows| {
            let mut lane = Lane::default();
            column.read(rows.start, &mut lane[..rows.len()]);
            block.add_transposed_product(&lane, &mut totals);
        })?;
        totals.truncate(self.width(part));
        Ok(totals.into_pyarray(values.py()))
    }
}
