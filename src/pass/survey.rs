//! The first look at the rows: are they usable, and what are their ranges and totals?

use std::ops::Range;
use std::sync::Arc;

use super::{Pass, Workspace, blocks};
use crate::design::{Basis, Block, Column, Data};
use crate::error::{Defect, Error, InvalidValues, Result, Role};
use crate::family::{Kind, SharedFamily, Support};
use crate::kernel::{Lane, dot, map_rows, range_and_sum};
use crate::likelihood::{Likelihood, Rows};
use crate::special::Discrete;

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

    fn of(values: &[f64], dense: bool) -> Self {
        let (least, greatest, sum) = range_and_sum(values);
        Self { least, greatest, sum, rows: values.len(), dense }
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
    /// The most dense columns in a batch.
    pub(crate) dense_columns: usize,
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
    /// The log-likelihood of the saturated model at dispersion 1, or NaN if there is none.
    pub(crate) saturated: f64,
    /// Whether a Poisson or binomial response times its weight is ever fractional.
    pub(crate) fractional_counts: bool,
    /// Whether a weight is ever fractional.
    pub(crate) fractional_weights: bool,
    invalid: Vec<InvalidValues>,
}

/// The distance to the nearest whole number, for a value of 0 or more.
#[inline(always)]
fn fraction(value: f64) -> f64 {
    const ROUNDER: f64 = (1u64 << 52) as f64;
    if value < ROUNDER { (value - ((value + ROUNDER) - ROUNDER)).abs() } else { 0.0 }
}

/// Whether a product that should be whole isn't, beyond what a share rounded in print explains.
fn is_fractional(count: f64) -> bool {
    fraction(count) > 1e-3
}

fn any_fraction(values: &Lane, length: usize) -> bool {
    let mut fractions = Lane::default();
    map_rows(
        length,
        [&mut fractions],
        #[inline(always)]
        |row, _| [fraction(values[row])],
    );
    range_and_sum(&fractions[..length]).1 > 0.0
}

impl Survey {
    /// The survey of none of the rows.
    pub(super) fn new(data: &Data<'_>) -> Self {
        let widths = data.widths();
        Self {
            columns: vec![ColumnSummary::EMPTY; widths.iter().sum()],
            dense_columns: data.designs.iter().map(|design| design.entries().0).sum(),
            widths,
            clusterings: data.clusters.len(),
            ..Self::default()
        }
    }

    pub(super) fn of(request: &SurveyRequest, data: &Data<'_>, rows: Range<usize>) -> Self {
        let mut survey = Self::new(data);
        let basis = Arc::new(Basis::identity(data.widths()));
        let parameters = vec![0.0; basis.size()];
        let pass =
            Pass::new(Likelihood::Start { seeds: Vec::new(), penalty: 0.0 }, basis, parameters);
        Workspace::with(&pass, |workspace| {
            for range in blocks(rows) {
                for (part, design) in data.designs.iter().enumerate() {
                    workspace.blocks[part].load(design, range.clone(), &pass.basis, part);
                    survey.add_design(
                        &workspace.blocks[part],
                        range.len(),
                        part,
                        pass.basis.range(part).start,
                    );
                }
                workspace.rows.load(data, range.clone());
                survey.add_weights_and_offsets(data, &workspace.rows, range.clone());
                survey.add_response(request, data, &mut workspace.rows, range.clone());
                survey.rows += range.len();
            }
        });
        survey
    }

    /// Records each of a block's values that is not finite, or else breaks `rule`.
    fn report(
        &mut self,
        role: Role,
        values: impl Iterator<Item = (usize, f64)>,
        rule: Option<(Defect, Support)>,
    ) {
        for (row, value) in values {
            let (defect, requirement) = match rule {
                _ if value.is_nan() => (Defect::Missing, "a number"),
                _ if value.is_infinite() => (Defect::Infinite, "finite"),
                Some((defect, support)) if !support.contains(value) => {
                    (defect, support.requirement())
                }
                _ => continue,
            };
            let (first_row, requirement) = (self.rows + row, requirement.into());
            self.note(InvalidValues {
                role,
                defect,
                requirement,
                rows: 1,
                first_row,
                first_value: value,
            });
        }
    }

    fn note(&mut self, found: InvalidValues) {
        match self
            .invalid
            .binary_search_by_key(&(found.defect, found.role), |known| (known.defect, known.role))
        {
            Ok(place) => self.invalid[place].rows += found.rows,
            Err(place) => self.invalid.insert(place, found),
        }
    }

    fn add_design(&mut self, block: &Block, count: usize, part: usize, first: usize) {
        let role = |index: usize| Role::Predictor { part, column: index - first };
        for (lane, &index) in block.lanes().iter().zip(&block.indices) {
            let summary = ColumnSummary::of(&lane[..count], true);
            self.columns[index].merge(summary);
            if !summary.sum.is_finite() {
                self.report(role(index), lane[..count].iter().copied().enumerate(), None);
            }
        }
        for layer in block.layers().iter().filter(|layer| !layer.unit) {
            for (row, index, value) in layer.entries() {
                // A row of the reference level has no column here, and so no use for its value.
                let Some(column) = self.columns.get_mut(index) else { continue };
                column.merge(ColumnSummary {
                    least: value,
                    greatest: value,
                    sum: value,
                    rows: 1,
                    dense: false,
                });
                if !value.is_finite() {
                    self.report(role(index), [(row, value)].into_iter(), None);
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
                    self.report(role, values.iter().copied().enumerate(), rule);
                }
                self.fractional_weights |= any_fraction(&rows.weight, rows.length);
            }
        }
        for part in (0..data.designs.len()).filter(|&part| data.offsets[part].is_some()) {
            let values = &rows.predictors[part][..range.len()];
            let (least, greatest, sum) = range_and_sum(values);
            self.largest_offset[part] = self.largest_offset[part].max(greatest).max(-least);
            if !sum.is_finite() {
                self.report(Role::Offset { part }, values.iter().copied().enumerate(), None);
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
        map_rows(
            length,
            [&mut *response, &mut copies, &mut zeros],
            #[inline(always)]
            |row, [y, ..]| {
                // A row of no weight may hold anything, and 1 suits every family.
                if total_weight[row] > 0.0 {
                    [y, frequencies[row], f64::from(y == 0.0)]
                } else {
                    [1.0, 0.0, 0.0]
                }
            },
        );
        let (values, weights) = (&response[..length], &total_weight[..length]);
        let (least, greatest, sum) = range_and_sum(values);
        let support = request.support;
        let fractional = support != Support::Real && any_fraction(response, length);
        if !(sum.is_finite() && support.contains(least) && support.contains(greatest))
            || (fractional && support == Support::Counts)
        {
            let rule = Some((Defect::Unsupported, support));
            return self.report(Role::Response, values.iter().copied().enumerate(), rule);
        }
        self.observations += range_and_sum(&copies[..length]).2;
        self.weight += range_and_sum(weights).2;
        self.response += dot(values, weights);
        self.zeros += dot(&zeros[..length], weights);
        self.largest_response = self.largest_response.max(greatest).max(-least);

        let Some(family) = &request.family else { return };
        let used = || (0..range.len()).filter(|&row| weights[row] > 0.0);
        if fractional && matches!(family.kind, Kind::Poisson | Kind::NegativeBinomial { .. }) {
            self.fractional_counts |= used()
                .any(|row| fraction(values[row]) > 0.0 && is_fractional(values[row] * weight[row]));
        }
        if family.kind != Kind::Binomial {
            self.saturated += family.saturated_sum(values, weights);
        } else if fractional {
            let trials = data
                .trials
                .as_ref()
                .map_or_else(|| weight.clone(), |trials| read(trials, range.clone()));
            for row in used().filter(|&row| fraction(values[row]) > 0.0) {
                let density = saturated_binomial(values[row], trials[row]);
                self.fractional_counts |= density.is_nan();
                self.saturated += weights[row] / trials[row] * density;
            }
        }
        if family.kind == Kind::Gaussian && data.weights.is_some() {
            // As in R, a Gaussian's weight is a precision, where the others' counts cases.
            let unit = family.saturated_log_density(0.0).unwrap_or(f64::NAN);
            let change =
                |row: usize| copies[row] * (unit + 0.5 * weight[row].ln()) - weights[row] * unit;
            self.saturated += used().map(change).sum::<f64>();
        }
    }

    pub(crate) fn check_matches(&self, other: &Self) -> Result<()> {
        if (&self.widths, self.clusterings) == (&other.widths, other.clusterings) {
            return Ok(());
        }
        Err(Error::InvalidData("the batches have different columns".into()))
    }

    /// Takes in the survey of later rows.
    pub(crate) fn merge(&mut self, other: Self) {
        for found in other.invalid {
            self.note(InvalidValues { first_row: self.rows + found.first_row, ..found });
        }
        self.columns.iter_mut().zip(other.columns).for_each(|(column, other)| column.merge(other));
        self.rows += other.rows;
        self.observations += other.observations;
        self.weight += other.weight;
        self.response += other.response;
        self.zeros += other.zeros;
        self.saturated += other.saturated;
        self.largest_response = self.largest_response.max(other.largest_response);
        self.largest_offset =
            [0, 1].map(|part| self.largest_offset[part].max(other.largest_offset[part]));
        self.fractional_counts |= other.fractional_counts;
        self.fractional_weights |= other.fractional_weights;
    }

    /// Fails with the gravest thing found.
    pub(crate) fn validate(mut self) -> Result<Self> {
        if !self.invalid.is_empty() {
            return Err(self.invalid.swap_remove(0).into());
        }
        if self.observations == 0.0 {
            return Err(Error::InvalidData("there are no rows of positive weight".into()));
        }
        Ok(self)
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

/// NaN unless the share is a whole number of successes.
fn saturated_binomial(share: f64, trials: f64) -> f64 {
    let successes = share * trials;
    if is_fractional(successes) || is_fractional(trials) {
        return f64::NAN;
    }
    let distribution =
        Discrete::Binomial { trials: trials.round(), success: share, failure: 1.0 - share };
    distribution.ln_probability(successes.round())
}
