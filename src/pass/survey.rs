//! The first look at the rows: are they usable, and what are their ranges and totals?

use std::ops::Range;

use super::defects::Defects;
use super::saturated::{Responses, Saturated};
use super::tally::Tally;
use super::{Workspace, blocks};
use crate::design::{Basis, Block, Column, Data, Design, Piece};
use crate::error::{Defect, Error, Result, Role};
use crate::family::{SharedFamily, Support};
use crate::kernel::{Lane, any_fraction, dot, map_rows, range_and_sum, sum};
use crate::likelihood::Rows;

#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct SurveyRequest {
    /// How many designs the model has.
    pub(crate) parts: usize,
    pub(crate) support: Support,
    /// Whose saturated log-likelihood to add up.
    pub(crate) family: Option<SharedFamily>,
}

#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct ColumnSummary {
    pub(crate) least: f64,
    pub(crate) greatest: f64,
    pub(crate) sum: f64,
    /// The rows that these cover. A dummy column's aren't looked at: it is 0 or 1.
    pub(crate) rows: usize,
    pub(crate) dense: bool,
}

impl ColumnSummary {
    const EMPTY: Self =
        Self { least: f64::INFINITY, greatest: f64::NEG_INFINITY, sum: 0.0, rows: 0, dense: false };

    fn of(values: &[f64]) -> Self {
        let (least, greatest, sum) = range_and_sum(values);
        Self { least, greatest, sum, rows: values.len(), dense: true }
    }

    fn merge(&mut self, other: Self) {
        self.least = self.least.min(other.least);
        self.greatest = self.greatest.max(other.greatest);
        self.sum += other.sum;
        self.rows += other.rows;
        self.dense |= other.dense;
    }
}

#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Survey {
    pub(crate) rows: usize,
    pub(crate) widths: Vec<usize>,
    pub(crate) clusterings: usize,
    pub(crate) columns: Vec<ColumnSummary>,
    /// See [`Data::entries`].
    pub(crate) entries: (usize, usize),
    /// Rows of positive weight, each counted by its frequency.
    pub(crate) observations: f64,
    pub(crate) weight: f64,
    /// The weighted sum of the response.
    pub(crate) response: f64,
    /// The weight of the rows whose response is zero.
    pub(crate) zeros: f64,
    /// The greatest size of a response, and of an offset.
    pub(crate) largest_response: f64,
    pub(crate) largest_offset: [f64; 2],
    pub(crate) saturated: Saturated,
    /// Whether a weight is ever fractional.
    pub(crate) fractional_weights: bool,
    pub(crate) tally: Tally,
    defects: Defects,
}

impl Survey {
    /// The survey of none of the rows.
    pub(super) fn new(data: &Data<'_>) -> Self {
        let widths = data.widths();
        Self {
            columns: vec![ColumnSummary::EMPTY; widths.iter().sum()],
            entries: data.entries(),
            widths,
            clusterings: data.clusters.len(),
            ..Self::default()
        }
    }

    pub(super) fn of(request: &SurveyRequest, data: &Data<'_>, rows: Range<usize>) -> Self {
        let mut survey = Self::new(data);
        for (part, design) in data.designs.iter().enumerate() {
            survey.add_dense(design, part, rows.clone());
            survey.add_layers(design, part, rows.clone());
        }
        Workspace::borrowed(0, |Workspace { rows: loaded, .. }| {
            for range in blocks(rows) {
                loaded.load(data, range.clone());
                survey.add_weights_and_offsets(data, loaded, range.clone());
                survey.add_response(request, data, loaded, range.clone());
                survey.rows += range.len();
            }
        });
        if let Some(family) = &request.family {
            survey.saturated.add_tally(family, &survey.tally);
        }
        survey
    }

    /// Checks the values of the block that follows the rows so far.
    fn check(&mut self, role: Role, values: &[f64], rule: Option<(Defect, Support)>) {
        self.defects.check(role, (self.rows..).zip(values.iter().copied()), rule);
    }

    /// A whole column at a time, which memory delivers fastest.
    fn add_dense(&mut self, design: &Design<'_>, part: usize, rows: Range<usize>) {
        let (first, mut lane) = (part * self.widths[0], Lane::default());
        for piece in design.pieces() {
            match *piece {
                Piece::Ones { column } => {
                    let ones = ColumnSummary {
                        least: 1.0,
                        greatest: 1.0,
                        sum: rows.len() as f64,
                        rows: rows.len(),
                        dense: true,
                    };
                    self.columns[first + column] = ones;
                }
                Piece::Dense { column, ref values } => {
                    let summary = &mut self.columns[first + column];
                    match values.as_floats() {
                        Some(floats) => *summary = ColumnSummary::of(&floats[rows.clone()]),
                        None => blocks(rows.clone()).for_each(|range| {
                            values.read(range.start, &mut lane[..range.len()]);
                            summary.merge(ColumnSummary::of(&lane[..range.len()]));
                        }),
                    }
                    if !summary.sum.is_finite() {
                        let found = rows.clone().map(|row| values.get(row)).enumerate();
                        self.defects.check(Role::Predictor { part, column }, found, None);
                    }
                }
                Piece::Coded { .. } | Piece::Sparse { .. } => {}
            }
        }
    }

    /// The entries of sparse matrices, and of factors that hold values.
    fn add_layers(&mut self, design: &Design<'_>, part: usize, rows: Range<usize>) {
        let Some(layered) = design.valued_layers() else { return };
        let (first, basis) = (part * self.widths[0], Basis::identity(vec![design.columns()]));
        let mut block = Block::default();
        for range in blocks(rows.clone()) {
            block.load(&layered, range.clone(), &basis, 0);
            for row in 0..range.len() {
                // A row of the reference level has no column here, and so no use for its value.
                for (column, value) in
                    block.row_entries(row).filter(|entry| entry.0 < design.columns())
                {
                    let entry = ColumnSummary {
                        least: value,
                        greatest: value,
                        sum: value,
                        rows: 1,
                        dense: false,
                    };
                    self.columns[first + column].merge(entry);
                    self.defects.check(
                        Role::Predictor { part, column },
                        [(range.start - rows.start + row, value)],
                        None,
                    );
                }
            }
        }
    }

    fn add_weights_and_offsets(&mut self, data: &Data<'_>, rows: &Rows, range: Range<usize>) {
        let weights = [
            (Role::Weights, &data.weights),
            (Role::Frequencies, &data.frequencies),
            (Role::Trials, &data.trials),
        ];
        for (role, column) in weights {
            if let Some(column) = column {
                let values = &read(column, range.clone())[..range.len()];
                let (least, _, sum) = range_and_sum(values);
                if least < 0.0 || !sum.is_finite() {
                    let rule = Some((Defect::Negative, Support::NonNegative));
                    self.check(role, values, rule);
                }
            }
        }
        if data.weights.is_some() || data.trials.is_some() {
            self.fractional_weights |= any_fraction(&rows.weight, rows.length);
        }
        for part in (0..data.designs.len()).filter(|&part| data.offsets[part].is_some()) {
            let values = &rows.predictors[part][..range.len()];
            let (least, greatest, sum) = range_and_sum(values);
            self.largest_offset[part] = self.largest_offset[part].max(greatest).max(-least);
            if !sum.is_finite() {
                self.check(Role::Offset { part }, values, None);
            }
        }
    }

    fn add_response(
        &mut self,
        request: &SurveyRequest,
        data: &Data<'_>,
        rows: &mut Rows,
        range: Range<usize>,
    ) {
        let Rows { length, response, weight, total_weight, .. } = rows;
        let (length, mut copies, mut zeros) = (*length, Lane::default(), Lane::default());
        let mut frequencies = Lane::splat(1.0);
        if let Some(column) = &data.frequencies {
            frequencies = read(column, range.clone());
        }
        map_rows!(length, [&mut *response, &mut copies, &mut zeros], |row, [y, ..]| {
            // A row of no weight may hold anything, and 1 suits every family.
            if total_weight[row] > 0.0 {
                [y, frequencies[row], f64::from(y == 0.0)]
            } else {
                [1.0, 0.0, 0.0]
            }
        });
        let (values, weights) = (&response[..length], &total_weight[..length]);
        let (least, greatest, total) = range_and_sum(values);
        let support = request.support;
        let fractional = any_fraction(response, length);
        if !(total.is_finite() && support.contains(least) && support.contains(greatest))
            || (fractional && support == Support::Counts)
        {
            let rule = Some((Defect::Unsupported, support));
            return self.check(Role::Response, values, rule);
        }
        self.observations += sum(&copies[..length]);
        self.weight += sum(weights);
        self.response += dot(values, weights);
        self.zeros += dot(&zeros[..length], weights);
        self.largest_response = self.largest_response.max(greatest).max(-least);

        let are_counts = request.parts == 1 && least >= 0.0 && !fractional;
        let are_tallied = self.tally.offer(values, weights, are_counts.then_some(greatest));
        let Some(family) = &request.family else { return };
        let trials = data.trials.as_ref().map(|trials| read(trials, range.clone()));
        let block = Responses {
            values,
            weights: &weight[..length],
            total_weights: weights,
            frequencies: &copies[..length],
            trials: &trials.as_ref().unwrap_or(weight)[..length],
            has_prior_weights: data.weights.is_some(),
            has_fractions: fractional,
            are_tallied,
        };
        self.saturated.add(family, &block);
    }

    pub(crate) fn check_matches(&self, other: &Self) -> Result<()> {
        if (&self.widths, self.clusterings) == (&other.widths, other.clusterings) {
            return Ok(());
        }
        Err(Error::InvalidData("the batches have different columns".into()))
    }

    /// Takes in the survey of later rows.
    pub(crate) fn merge(&mut self, other: Self) {
        self.defects.merge(other.defects, self.rows);
        self.tally.merge(&other.tally);
        self.columns.iter_mut().zip(other.columns).for_each(|(column, other)| column.merge(other));
        self.rows += other.rows;
        self.observations += other.observations;
        self.weight += other.weight;
        self.response += other.response;
        self.zeros += other.zeros;
        self.saturated.merge(&other.saturated);
        self.largest_response = self.largest_response.max(other.largest_response);
        self.largest_offset =
            [0, 1].map(|part| self.largest_offset[part].max(other.largest_offset[part]));
        self.fractional_weights |= other.fractional_weights;
    }

    /// Fails with the gravest thing found.
    pub(crate) fn validate(self) -> Result<Self> {
        self.defects.refuse_gravest()?;
        if self.observations == 0.0 {
            return Err(Error::InvalidData("there are no rows of positive weight".into()));
        }
        Ok(self)
    }

    /// The rows, or what they would be if each were repeated by its frequency.
    pub(crate) fn repeated_rows(&self) -> f64 {
        self.observations.max(self.rows as f64)
    }

    pub(crate) fn mean_response(&self) -> f64 {
        self.response / self.weight
    }
}

fn read(column: &Column<'_>, rows: Range<usize>) -> Lane {
    let mut lane = Lane::default();
    column.read(rows.start, &mut lane[..rows.len()]);
    lane
}
