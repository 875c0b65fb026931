//! What a likelihood reads and writes for a block of rows.

use std::ops::Range;

use crate::design::{Column, Data, PARTS};
use crate::kernel::{Lane, map_rows, padded};
use crate::link::Jets;
use crate::special::Shape;

#[derive(Default)]
pub(crate) struct Rows {
    /// The rows, with padding.
    pub(crate) length: usize,
    pub(crate) response: Lane,
    /// The prior weight times the trials.
    pub(crate) weight: Lane,
    /// That times the frequency. It is zero in the padding.
    pub(crate) total_weight: Lane,
    /// The rows without padding, if each has a total weight of 1.
    pub(super) unweighted: Option<usize>,
    /// The linear predictors of the count and zero parts.
    pub(crate) predictors: [Lane; 2],
    /// The same at the pass's second set of parameters, if it has one.
    pub(crate) anchors: [Lane; 2],
    pub(crate) anchor_ln_theta: f64,
    /// `xᵀ M x`, for the pass's metric `M`, if it has one.
    pub(crate) form: Lane,
    pub(crate) shape: Option<Shape>,
}

impl Rows {
    /// Reads the response and the weights, and sets the predictors to the offsets.
    pub(crate) fn load(&mut self, data: &Data<'_>, rows: Range<usize>) {
        let (count, length) = (rows.len(), padded(rows.len()));
        let read = |column: &Option<Column<'_>>, default: f64, lane: &mut Lane| {
            match column {
                Some(column) => column.read(rows.start, &mut lane[..count]),
                None => lane[..count].fill(default),
            }
            lane[count..length].fill(0.0);
        };
        let multiply = |column: &Option<Column<'_>>, lane: &mut Lane| {
            if column.is_some() {
                let mut factors = Lane::default();
                read(column, 1.0, &mut factors);
                map_rows!(length, [lane], |row, [value]| [value * factors[row]]);
            }
        };
        self.length = length;
        read(&data.response, 0.0, &mut self.response);
        let is_weighted =
            data.weights.is_some() || data.trials.is_some() || data.frequencies.is_some();
        if is_weighted {
            read(&data.weights, 1.0, &mut self.weight);
            multiply(&data.trials, &mut self.weight);
            self.total_weight[..length].copy_from_slice(&self.weight[..length]);
            multiply(&data.frequencies, &mut self.total_weight);
        } else {
            let ones_already = self.unweighted.map_or(0, |before| before.min(count));
            for lane in [&mut self.weight, &mut self.total_weight] {
                lane[ones_already..count].fill(1.0);
                lane[count..length].fill(0.0);
            }
        }
        self.unweighted = (!is_weighted).then_some(count);
        for (offset, predictor) in
            data.offsets.iter().zip(&mut self.predictors).take(data.designs.len())
        {
            read(offset, 0.0, predictor);
        }
    }

    /// Multiplies by the total weights. A row of no weight gives zero, even if it held NaN.
    pub(crate) fn weigh(&self, lane: &mut Lane) {
        match self.unweighted {
            Some(count) => lane[count..self.length].fill(0.0),
            None => map_rows!(self.length, [lane], |row, [value]| {
                let weight = self.total_weight[row];
                [if weight > 0.0 { weight * value } else { 0.0 }]
            }),
        }
    }
}

/// The place of a pair of parts in [`Terms::curvature`].
pub(crate) const fn pair(first: usize, second: usize) -> usize {
    let (low, high) = if first < second { (first, second) } else { (second, first) };
    high * (high + 1) / 2 + low
}

/// Each row's contribution for a weight of 1.
#[derive(Default)]
pub(crate) struct Terms {
    /// The log-likelihood. For a GLM it is minus half the deviance.
    pub(crate) value: Lane,
    /// The squared Pearson residual, for a GLM.
    pub(crate) pearson: Lane,
    pub(crate) score: [Lane; PARTS],
    /// Minus the second derivatives.
    pub(crate) curvature: [Lane; pair(PARTS - 1, PARTS - 1) + 1],
    pub(super) jets: [Jets; 2],
    pub(super) scratch: [Lane; 4],
}
