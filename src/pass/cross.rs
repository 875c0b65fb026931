//! `Xᵀ W Z` for two blocks, at a cost for each row that depends on its entries, not its columns.

use crate::design::{Block, Layer};
use crate::kernel::{BLOCK, Lane, cross_products, vectorized};
use crate::linalg::{Matrix, entries_mut};

/// Dense columns are summed by level this many at a time, as one vector.
const GROUP: usize = 4;

/// Compact running sums, which go into the matrix at the end of a chunk.
#[derive(Default)]
pub(super) struct CrossProducts {
    dense: Vec<f64>,
    /// Each side's dense columns, summed by the parameters of the other side's layers.
    grouped: [Vec<[f64; GROUP]>; 2],
    diagonal: Vec<f64>,
}

impl CrossProducts {
    /// Each term goes to one side of the matrix's diagonal only.
    pub(super) fn add(
        &mut self,
        weights: &Lane,
        left: &Block,
        right: &Block,
        scratch: &mut Vec<Lane>,
        matrix: &mut Matrix,
    ) {
        let (size, symmetric) = (matrix.nrows(), std::ptr::eq(left, right));
        self.dense.resize(left.indices.len() * right.indices.len(), 0.0);
        cross_products(left.length, weights, left.lanes(), right.lanes(), scratch, &mut self.dense);

        add_grouped(weights, left.lanes(), right.layers(), size, &mut self.grouped[0]);
        if !symmetric {
            add_grouped(weights, right.lanes(), left.layers(), size, &mut self.grouped[1]);
        }
        let entries = entries_mut(matrix);
        for (position, layer) in left.layers().iter().enumerate() {
            if symmetric {
                self.diagonal.resize(size, 0.0);
                let diagonal = self.diagonal.as_mut_slice();
                layer.for_each(|row, index, value| diagonal[index] += weights[row] * value * value);
            }
            for other in &right.layers()[if symmetric { position + 1 } else { 0 }..] {
                if layer.unit && other.unit {
                    layer.for_each(|row, index, _| {
                        entries[index * size + other.indices[row] as usize] += weights[row]
                    });
                    continue;
                }
                for row in layer.rows.start.max(other.rows.start)
                    ..layer.rows.end.min(other.rows.end).min(BLOCK)
                {
                    let place = layer.indices[row] as usize * size + other.indices[row] as usize;
                    entries[place] += weights[row] * layer.values[row] * other.values[row];
                }
            }
        }
    }

    /// `left` and `right` are any blocks of the chunk.
    pub(super) fn add_to(&self, left: &Block, right: &Block, matrix: &mut Matrix) {
        let (size, symmetric) = (matrix.nrows(), std::ptr::eq(left, right));
        let entries = entries_mut(matrix);
        let dense_rows = self.dense.chunks_exact(right.indices.len().max(1));
        for (position, (&index, sums)) in left.indices.iter().zip(dense_rows).enumerate() {
            let complete = if symmetric { position + 1 } else { sums.len() };
            for (&other, sum) in right.indices.iter().zip(&sums[..complete]) {
                entries[index * size + other] += sum;
            }
        }
        for (grouped, block) in self.grouped.iter().zip([left, right]) {
            for (table, indices) in
                grouped.chunks_exact(size.max(1)).zip(block.indices.chunks(GROUP))
            {
                for (level, sums) in table.iter().enumerate() {
                    indices
                        .iter()
                        .zip(sums)
                        .for_each(|(&index, sum)| entries[index * size + level] += sum);
                }
            }
        }
        self.diagonal
            .iter()
            .enumerate()
            .for_each(|(index, sum)| entries[index * size + index] += sum);
    }
}

fn add_grouped(
    weights: &Lane,
    lanes: &[Lane],
    layers: &[Layer],
    size: usize,
    tables: &mut Vec<[f64; GROUP]>,
) {
    if layers.is_empty() {
        return;
    }
    tables.resize(lanes.len().div_ceil(GROUP) * size, [0.0; GROUP]);
    vectorized(
        #[inline(always)]
        || {
            for (group, table) in lanes.chunks(GROUP).zip(tables.chunks_exact_mut(size)) {
                let group: [&Lane; GROUP] =
                    std::array::from_fn(|index| &group[index.min(group.len() - 1)]);
                let mut weighted = [[0.0; GROUP]; BLOCK];
                for (row, values) in weighted.iter_mut().enumerate() {
                    for (value, lane) in values.iter_mut().zip(group) {
                        *value = weights[row] * lane[row];
                    }
                }
                for layer in layers {
                    for (row, index, value) in layer.entries() {
                        let mut sums = table[index];
                        for (sum, weighted) in sums.iter_mut().zip(weighted[row]) {
                            *sum += value * weighted;
                        }
                        table[index] = sums;
                    }
                }
            }
        },
    );
}
