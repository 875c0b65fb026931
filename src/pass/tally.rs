//! The weight of each small count, which spares sums over the response a visit to the rows.

use crate::kernel::{dot, sum, table_place};

/// Larger counts are too many to be worth it.
const LARGEST: f64 = 255.0;

#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Tally {
    weights: Vec<f64>,
    incomplete: bool,
}

impl Tally {
    /// Takes the rows, and says so, if they are all small counts. `greatest` is `None` unless the
    /// values are whole numbers, 0 or more.
    pub(super) fn offer(&mut self, values: &[f64], weights: &[f64], greatest: Option<f64>) -> bool {
        let Some(greatest) = greatest.filter(|&greatest| greatest <= LARGEST) else {
            self.incomplete = true;
            return false;
        };
        self.make_room(greatest.max(1.0) as usize + 1);
        if greatest <= 1.0 {
            let ones = dot(values, weights);
            // The difference of two equal sums can round to other than zero.
            self.weights[0] += if values.contains(&0.0) { sum(weights) - ones } else { 0.0 };
            self.weights[1] += ones;
        } else {
            values
                .iter()
                .zip(weights)
                .for_each(|(&count, weight)| self.weights[table_place(count)] += weight);
        }
        true
    }

    fn make_room(&mut self, counts: usize) {
        self.weights.resize(self.weights.len().max(counts), 0.0);
    }

    pub(super) fn merge(&mut self, other: &Self) {
        self.make_room(other.weights.len());
        self.weights.iter_mut().zip(&other.weights).for_each(|(total, weight)| *total += weight);
        self.incomplete |= other.incomplete;
    }

    /// The weighted sum of a function of the response, over the rows that were taken.
    pub(super) fn partial_sum(&self, function: impl Fn(f64) -> f64) -> f64 {
        let present = self.weights.iter().enumerate().filter(|(_, weight)| **weight > 0.0);
        present.map(|(count, weight)| weight * function(count as f64)).sum()
    }

    /// The same, if every row was taken.
    pub(crate) fn sum(&self, function: impl Fn(f64) -> f64) -> Option<f64> {
        (!self.incomplete).then(|| self.partial_sum(function))
    }
}
