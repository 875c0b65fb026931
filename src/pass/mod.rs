//! A pass visits every row once and adds up sums that merge across threads, batches and machines.
//!
//! Solvers see the data only through [`Source`].

mod accumulate;
mod clusters;
mod cross;
mod defects;
mod in_memory;
mod saturated;
mod shelf;
mod survey;
mod tally;
#[cfg(test)]
mod tests;
mod workspace;

use std::sync::Arc;

pub(crate) use in_memory::{InMemory, blocks};
pub(crate) use survey::{Survey, SurveyRequest};
pub(crate) use workspace::Workspace;

use self::clusters::ClusterScores;
use crate::design::{Basis, Data, PARTS};
use crate::error::Result;
use crate::kernel::Context;
use crate::likelihood::Likelihood;
use crate::linalg::{Matrix, Triangle};

/// Rows, wherever they are.
pub(crate) trait Source {
    fn survey(&self, request: &SurveyRequest, context: &Context<'_>) -> Result<Survey>;

    fn sums(&self, pass: &Pass, context: &Context<'_>) -> Result<Sums>;

    /// About one row in `stride`, spread over all of them, if they can be had cheaply.
    fn sample(&self, _stride: usize, _context: &Context<'_>) -> Result<Option<Vec<Data<'_>>>> {
        Ok(None)
    }
}

/// What a pass adds up, beyond the value and the score.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum Want {
    Score,
    /// Cross-products weighted by the curvature.
    Information,
    /// For each design, the QR triangle of its rows times the root of their curvature's size.
    Triangles,
    /// In place of the value, the curvature-weighted sum of squares of the anchor's predictors.
    Norm,
    /// Cross-products of the rows' scores, each divided by this power of one minus its leverage.
    Meat {
        leverage_power: i32,
    },
    /// The score within each cell of the chosen clusterings.
    Clusters([bool; 2]),
}

/// Adds `strength * ln(d / (d + reach))` for a predictor at distance `d` from its bound.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Barrier {
    pub(crate) strength: f64,
    pub(crate) reach: f64,
}

#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Pass {
    pub(crate) likelihood: Likelihood,
    pub(crate) basis: Arc<Basis>,
    pub(crate) parameters: Vec<f64>,
    /// The parts whose derivatives are wanted.
    pub(crate) parts: [bool; PARTS],
    pub(crate) want: Want,
    /// A second set of parameters.
    pub(crate) anchor: Option<Vec<f64>>,
    /// Its rows combine the working columns into better conditioned ones. Everything quadratic is
    /// taken in those; the score is not.
    pub(crate) rotation: Option<Arc<Matrix>>,
    /// Gives each row the form `xᵀ M x`.
    pub(crate) metric: Option<Arc<Matrix>>,
    pub(crate) barrier: Option<Barrier>,
    /// Makes a row's curvature 1 where its score or curvature exceeds this, and 0 elsewhere.
    pub(crate) negligible: Option<f64>,
    /// Puts a column of ones in place of the design.
    pub(crate) intercept_only: bool,
    /// The largest count whose gamma-function terms are worth a table.
    pub(crate) tabulated: usize,
}

impl Pass {
    pub(crate) fn new(likelihood: Likelihood, basis: Arc<Basis>, parameters: Vec<f64>) -> Self {
        Self {
            likelihood,
            basis,
            parameters,
            parts: [false; PARTS],
            want: Want::Score,
            anchor: None,
            rotation: None,
            metric: None,
            barrier: None,
            negligible: None,
            intercept_only: false,
            tabulated: 0,
        }
    }

    fn wanted_parts(&self) -> impl Iterator<Item = usize> + Clone {
        (0..PARTS).filter(|&part| self.parts[part])
    }
}

/// Vectors and matrices are indexed by parameter, with a spare place at the end.
#[derive(Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Sums {
    pub(crate) value: f64,
    pub(crate) pearson: f64,
    /// The least distance from a predictor to its bound.
    pub(crate) clearance: f64,
    pub(crate) score: Vec<f64>,
    /// Until [`finish`](Self::finish), a term may stand on either side of the diagonal.
    pub(crate) matrix: Matrix,
    pub(crate) triangles: Vec<Triangle>,
    pub(crate) clusters: ClusterScores,
}

impl Sums {
    pub(crate) fn new(pass: &Pass) -> Self {
        let size = pass.basis.size() + 1;
        let order =
            if matches!(pass.want, Want::Information | Want::Meat { .. }) { size } else { 0 };
        let widths = pass.basis.widths.iter().filter(|_| pass.want == Want::Triangles);
        Self {
            value: 0.0,
            pearson: 0.0,
            clearance: f64::INFINITY,
            score: vec![0.0; size],
            matrix: Matrix::zeros((order, order)),
            triangles: widths.map(|&width| Triangle::new(width)).collect(),
            clusters: ClusterScores::default(),
        }
    }

    /// Adds the sums of later rows to those so far.
    pub(crate) fn merge(total: &mut Option<Self>, next: Self) {
        let Some(total) = total else { return *total = Some(next) };
        total.value += next.value;
        total.pearson += next.pearson;
        total.clearance = total.clearance.min(next.clearance);
        total.score.iter_mut().zip(&next.score).for_each(|(total, next)| *total += next);
        total.matrix += &next.matrix;
        total.triangles.iter_mut().zip(&next.triangles).for_each(|(total, next)| total.merge(next));
        total.clusters.merge(next.clusters);
    }

    /// The matrix without its spare place.
    pub(crate) fn square(&self) -> Matrix {
        self.matrix.slice(ndarray::s![..-1, ..-1]).to_owned()
    }

    /// Completes the matrix, once all rows are in.
    pub(crate) fn finish(mut self) -> Self {
        crate::linalg::symmetrize(&mut self.matrix, |lower, upper| lower + upper);
        self
    }
}
