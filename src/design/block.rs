//! A block of one design's rows, unpacked into the cache.

use std::ops::Range;

use super::{Basis, Column, Design, NO_COLUMN, Piece};
use crate::kernel::{BLOCK, Lane, add_dots, combine, map_rows, padded, vectorized};
use crate::linalg::{Matrix, row};

/// At most one entry for each row. A factor is one layer, and a sparse matrix is a stack of them.
#[derive(Clone)]
pub(crate) struct Layer {
    /// Each entry's parameter. A row without an entry has the spare one, past the last.
    pub(crate) indices: [u32; BLOCK],
    pub(crate) values: Lane,
    /// Whether the values are all 1.
    pub(crate) unit: bool,
    /// No other rows have entries.
    pub(crate) rows: Range<usize>,
}

impl Layer {
    /// The row, parameter and value of each entry, spare ones included.
    #[inline(always)]
    pub(crate) fn entries(&self) -> impl Iterator<Item = (usize, usize, f64)> {
        let rows = self.rows.start..self.rows.end.min(BLOCK);
        rows.map(|row| (row, self.indices[row] as usize, self.values[row]))
    }

    /// Calls `each` with every entry, in a loop that spares a plain factor its values.
    #[inline(always)]
    pub(crate) fn for_each(&self, mut each: impl FnMut(usize, usize, f64)) {
        if !self.unit {
            return self.entries().for_each(|(row, index, value)| each(row, index, value));
        }
        let (groups, rest) = self.indices[..self.rows.end].as_chunks::<4>();
        for (group, indices) in groups.iter().enumerate().take(BLOCK / 4) {
            (0..4).for_each(|offset| each(4 * group + offset, indices[offset] as usize, 1.0));
        }
        (4 * groups.len()..).zip(rest).for_each(|(row, &index)| each(row, index as usize, 1.0));
    }
}

/// Vectors and matrices that meet a block are indexed by parameter. Those that it adds to, and
/// the parameters that it multiplies, have one spare place at the end.
#[derive(Default)]
pub(crate) struct Block {
    /// The rows, with padding. Padding is zero in every column but the intercept.
    pub(crate) length: usize,
    /// The parameter of each dense lane.
    pub(crate) indices: Vec<usize>,
    // These two keep their storage from block to block, so only their fronts are in use.
    lanes: Vec<Lane>,
    layers: Vec<Layer>,
    layer_count: usize,
    gathered: Vec<f64>,
}

impl Block {
    pub(crate) fn lanes(&self) -> &[Lane] {
        &self.lanes[..self.indices.len()]
    }

    pub(crate) fn lanes_mut(&mut self) -> &mut [Lane] {
        &mut self.lanes[..self.indices.len()]
    }

    pub(crate) fn layers(&self) -> &[Layer] {
        &self.layers[..self.layer_count]
    }

    fn clear(&mut self, rows: usize) {
        self.length = padded(rows);
        self.indices.clear();
        self.layer_count = 0;
    }

    fn push_lane(&mut self, index: usize) -> &mut [f64] {
        if self.lanes.len() == self.indices.len() {
            self.lanes.push(Lane::default());
        }
        self.indices.push(index);
        &mut self.lanes[self.indices.len() - 1][..self.length]
    }

    fn push_layer(&mut self, rows: Range<usize>) -> &mut Layer {
        if self.layers.len() == self.layer_count {
            let values = Lane::splat(1.0);
            self.layers.push(Layer { indices: [0; BLOCK], values, unit: true, rows: 0..0 });
        }
        self.layer_count += 1;
        let layer = &mut self.layers[self.layer_count - 1];
        layer.rows = rows;
        layer
    }

    /// Becomes a lone column of ones, for the parameter at `index`.
    pub(crate) fn load_ones(&mut self, rows: usize, index: usize) {
        self.clear(rows);
        self.push_lane(index).fill(1.0);
    }

    /// Reads `rows` of a part's design. Dense columns are centred and scaled.
    pub(crate) fn load(
        &mut self,
        design: &Design<'_>,
        rows: Range<usize>,
        basis: &Basis,
        part: usize,
    ) {
        self.clear(rows.len());
        let (first, spare) = (basis.range(part).start, basis.size() as u32);
        for piece in design.pieces() {
            match piece {
                Piece::Ones { column } => self.push_lane(first + column).fill(1.0),
                Piece::Dense { column, values } => {
                    let index = first + column;
                    let (lane, padding) = self.push_lane(index).split_at_mut(rows.len());
                    values.read_scaled(
                        rows.start,
                        basis.centers[index],
                        basis.factors[index],
                        lane,
                    );
                    padding.fill(0.0);
                }
                Piece::Coded { codes, columns, values } => {
                    let layer = self.push_layer(0..rows.len());
                    let indices = &mut layer.indices[..rows.len()];
                    codes.read_codes(rows.start, indices);
                    let column =
                        |code: u32| columns.get(code as usize).copied().unwrap_or(NO_COLUMN);
                    indices.iter_mut().for_each(|index| *index = column(*index));
                    // Apart from the look-ups this is vector code, with no branch to mispredict.
                    let past_last = spare - first as u32;
                    vectorized(
                        #[inline(always)]
                        move || {
                            indices
                                .iter_mut()
                                .for_each(|index| *index = first as u32 + past_last.min(*index));
                        },
                    );
                    match values {
                        Some(values) => values.read(rows.start, &mut layer.values[..rows.len()]),
                        None if !layer.unit => layer.values.fill(1.0),
                        None => {}
                    }
                    layer.unit = values.is_none();
                }
                Piece::Sparse { span, starts, ends, indices, values } => {
                    let entries =
                        rows.clone().map(|row| starts.get(row) as usize..ends.get(row) as usize);
                    self.load_sparse(entries, indices, values, (first + span.start) as u32, spare);
                }
            }
        }
    }

    /// Layer `k` takes the `k`th entry of every row.
    fn load_sparse(
        &mut self,
        rows: impl Iterator<Item = Range<usize>>,
        indices: &Column<'_>,
        values: &Column<'_>,
        first: u32,
        spare: u32,
    ) {
        let bottom = self.layer_count;
        for (row, entries) in rows.enumerate() {
            for (depth, entry) in entries.enumerate() {
                if bottom + depth == self.layer_count {
                    let layer = self.push_layer(row..row);
                    layer.indices.fill(spare);
                    layer.values.fill(0.0);
                    layer.unit = false;
                }
                let layer = &mut self.layers[bottom + depth];
                layer.indices[row] = first + indices.get(entry) as u32;
                layer.values[row] = values.get(entry);
                layer.rows.end = row + 1;
            }
        }
    }

    /// Becomes `other` written out in full, with a lane for each parameter in `range`.
    pub(crate) fn load_dense(&mut self, other: &Self, range: Range<usize>) {
        self.clear(other.length);
        range.clone().for_each(|index| self.push_lane(index).fill(0.0));
        for (lane, index) in other.lanes().iter().zip(&other.indices) {
            self.lanes[index - range.start].clone_from(lane);
        }
        for (row, index, value) in other.layers().iter().flat_map(Layer::entries) {
            if range.contains(&index) {
                self.lanes[index - range.start][row] += value;
            }
        }
    }

    /// Becomes the combinations of `other`'s columns that are the rows of a lower triangle.
    pub(crate) fn load_rotated(&mut self, other: &Self, range: Range<usize>, rotation: &Matrix) {
        self.load_dense(other, range.clone());
        for (position, index) in range.clone().enumerate().rev() {
            let mut total = Lane::default();
            let weights = &row(rotation, index)[range.start..=index];
            combine(self.length, &self.lanes[..=position], weights, &mut total);
            self.lanes[position] = total;
        }
    }

    /// `total += X * vector`
    pub(crate) fn add_product(&mut self, vector: &[f64], total: &mut Lane) {
        self.gathered.clear();
        self.gathered.extend(self.indices.iter().map(|&index| vector[index]));
        combine(self.length, self.lanes(), &self.gathered, total);
        for layer in self.layers() {
            layer.for_each(|row, index, value| total[row] += vector[index] * value);
        }
    }

    /// `totals += Xᵀ * values`
    pub(crate) fn add_transposed_product(&self, values: &Lane, totals: &mut [f64]) {
        add_dots(self.length, self.lanes(), values, &self.indices, totals);
        for layer in self.layers() {
            layer.for_each(|row, index, value| totals[index] += values[row] * value);
        }
    }

    /// Adds each row's `xᵀ matrix z` to `total`, where `x` is its row here and `z` in `other`.
    /// `matrix` is symmetric.
    pub(crate) fn add_forms(&self, other: &Self, matrix: &Matrix, total: &mut Lane) {
        let symmetric = std::ptr::eq(self, other);
        let mut weights = Vec::with_capacity(other.indices.len());
        let mut inner = Lane::default();
        for (position, (lane, &index)) in self.lanes().iter().zip(&self.indices).enumerate() {
            let entries = row(matrix, index);
            weights.clear();
            if symmetric {
                weights.extend(self.indices[..position].iter().map(|&index| 2.0 * entries[index]));
                weights.push(entries[index]);
            } else {
                weights.extend(other.indices.iter().map(|&index| entries[index]));
            }
            inner[..self.length].fill(0.0);
            combine(self.length, other.lanes(), &weights, &mut inner);
            for (row, index, value) in other.layers().iter().flat_map(Layer::entries) {
                inner[row] += entries.get(index).map_or(0.0, |entry| entry * value);
            }
            map_rows!(self.length, [&mut *total], |row, [sum]| [sum + lane[row] * inner[row]]);
        }
        for (at, index, value) in self.layers().iter().flat_map(Layer::entries) {
            if index < matrix.nrows() {
                let entries = row(matrix, index);
                let term = |(index, value): (usize, f64)| {
                    entries.get(index).map_or(0.0, |entry| entry * value)
                };
                total[at] += value * other.row_entries(at).map(term).sum::<f64>();
            }
        }
    }

    /// The parameter and value of each of a row's entries, spare ones included.
    pub(crate) fn row_entries(&self, row: usize) -> impl Iterator<Item = (usize, f64)> {
        let dense =
            self.indices.iter().zip(self.lanes()).map(move |(&index, lane)| (index, lane[row]));
        let layers = self.layers().iter().filter(move |layer| layer.rows.contains(&row));
        dense.chain(layers.map(move |layer| (layer.indices[row] as usize, layer.values[row])))
    }
}
