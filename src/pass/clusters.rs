//! The score, added up within each cluster.

use std::collections::BTreeMap;
use std::collections::btree_map::Entry;
use std::ops::Range;

use super::{Pass, Workspace};
use crate::design::Data;
use crate::kernel::BLOCK;
use crate::linalg::{Matrix, entries_mut, symmetrize};

/// Sorted by parameter. A cluster meets few of a large factor's levels, so only those are kept.
type SparseScore = Vec<(usize, f64)>;

#[derive(Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct ClusterScores(BTreeMap<u64, SparseScore>);

fn add_entries(score: &mut SparseScore, entries: impl Iterator<Item = (usize, f64)>) {
    let mut next = 0;
    for (index, value) in entries {
        let follows = score.get(next).is_some_and(|entry| entry.0 == index);
        let search =
            if follows { Ok(next) } else { score.binary_search_by_key(&index, |entry| entry.0) };
        let place = search.unwrap_or_else(|place| {
            score.insert(place, (index, 0.0));
            place
        });
        score[place].1 += value;
        next = place + 1;
    }
}

impl ClusterScores {
    pub(super) fn add(
        &mut self,
        pass: &Pass,
        workspace: &Workspace,
        data: &Data<'_>,
        rows: Range<usize>,
        ways: [bool; 2],
    ) {
        let mut codes = [[0; BLOCK]; 2];
        for (way, clusters) in data.clusters.iter().enumerate().filter(|(way, _)| ways[*way]) {
            clusters.read_codes(rows.start, &mut codes[way][..rows.len()]);
        }
        let blocks = workspace.quadratic_blocks(pass);
        for row in (0..rows.len()).filter(|&row| workspace.rows.total_weight[row] > 0.0) {
            let score = self
                .0
                .entry(u64::from(codes[0][row]) << 32 | u64::from(codes[1][row]))
                .or_default();
            for part in pass.wanted_parts() {
                let slope = workspace.terms.score[part][row];
                let entries =
                    blocks[part].row_entries(row).filter(|entry| entry.0 < pass.basis.size());
                add_entries(score, entries.map(|(index, value)| (index, slope * value)));
            }
        }
    }

    pub(super) fn merge(&mut self, other: Self) {
        for (cluster, score) in other.0 {
            match self.0.entry(cluster) {
                Entry::Vacant(place) => drop(place.insert(score)),
                Entry::Occupied(mut place) => add_entries(place.get_mut(), score.into_iter()),
            }
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.0.len()
    }

    /// The sum of each cluster's score times its transpose.
    pub(crate) fn outer_products(&self, size: usize) -> Matrix {
        let mut matrix = Matrix::zeros((size, size));
        let entries = entries_mut(&mut matrix);
        for score in self.0.values() {
            for (position, &(index, value)) in score.iter().enumerate() {
                let row = &mut entries[index * size..][..size];
                score[..=position].iter().for_each(|&(other, factor)| row[other] += value * factor);
            }
        }
        symmetrize(&mut matrix, |lower, _| lower);
        matrix
    }
}
