//! A source, and what is known of it before any model is tried.

use std::rc::Rc;
use std::sync::Arc;

use crate::design::{Basis, Data, Intercept};
use crate::error::Result;
use crate::kernel::Context;
use crate::likelihood::{GlmLikelihood, Likelihood, Outcome, Seed};
use crate::pass::{Pass, Source, Sums, Survey, SurveyRequest};
use crate::special::Shape;

#[derive(Clone)]
pub(crate) struct Problem<'a> {
    pub(super) source: &'a dyn Source,
    pub(crate) context: &'a Context<'a>,
    pub(crate) survey: Rc<Survey>,
    pub(crate) basis: Arc<Basis>,
    /// The greatest size of each working column.
    pub(crate) extents: Vec<f64>,
    /// The share of the surveyed rows that the source holds.
    pub(super) share: f64,
    intercept_only: bool,
}

impl<'a> Problem<'a> {
    pub(crate) fn new(
        source: &'a dyn Source,
        request: &SurveyRequest,
        context: &'a Context<'a>,
    ) -> Result<Self> {
        context.count_pass(1.0);
        let survey = source.survey(request, context)?.validate()?;
        let basis = Arc::new(choose_basis(&survey));
        let problem = Self {
            source,
            context,
            survey: Rc::new(survey),
            basis: Arc::clone(&basis),
            extents: Vec::new(),
            share: 1.0,
            intercept_only: false,
        };
        Ok(problem.in_basis(basis))
    }

    /// The same rows, in the coordinates of an earlier fit.
    pub(crate) fn in_basis(self, basis: Arc<Basis>) -> Self {
        let extent = |index: usize| match self.survey.columns.get(index) {
            Some(column) if column.rows > 0 => {
                let center = basis.centers[index];
                (column.greatest - center).max(center - column.least) * basis.factors[index]
            }
            _ => 1.0,
        };
        Self { extents: (0..basis.size()).map(extent).collect(), basis, ..self }
    }

    /// The same rows, with a column of ones for a design.
    pub(crate) fn intercept_only(&self) -> Self {
        let intercepts = [Some(Intercept { index: 0, value: 1.0 }), None];
        let basis = Arc::new(Basis { intercepts, ..Basis::identity(vec![1]) });
        Self { extents: vec![1.0; basis.size()], basis, intercept_only: true, ..self.clone() }
    }

    /// What starts a GLM of this response.
    pub(crate) fn seed(&self, glm: &GlmLikelihood) -> Seed {
        Seed::new(
            glm.clone(),
            Outcome::Response,
            self.survey.mean_response(),
            self.survey.largest_response,
        )
    }

    /// A pass that wants the score of the `free` parameters' parts.
    pub(crate) fn pass(
        &self,
        likelihood: Likelihood,
        parameters: Vec<f64>,
        free: &[usize],
    ) -> Pass {
        let repaid = (self.survey.rows / 32).clamp(Shape::FEW_TABULATED, Shape::MOST_TABULATED);
        Pass {
            parts: self.basis.parts_of(free),
            intercept_only: self.intercept_only,
            tabulated: repaid.min(self.survey.largest_response as usize),
            ..Pass::new(likelihood, Arc::clone(&self.basis), parameters)
        }
    }

    pub(crate) fn run(&self, pass: &Pass) -> Result<Sums> {
        self.context.count_pass(if self.intercept_only { 0.0 } else { self.share });
        Ok(self.source.sums(pass, self.context)?.finish())
    }

    /// About one row in `stride`, if they can be had cheaply.
    pub(super) fn sample(&self, stride: usize) -> Result<Option<Vec<Data<'a>>>> {
        if self.intercept_only { Ok(None) } else { self.source.sample(stride, self.context) }
    }

    /// The most that any one parameter of `vector` adds to a linear predictor.
    pub(crate) fn reach(&self, vector: &[f64]) -> f64 {
        vector
            .iter()
            .zip(&self.extents)
            .fold(0.0, |reach, (value, extent)| reach.max(value.abs() * extent))
    }

    /// The mean of a working column, or 0 if it isn't dense.
    pub(crate) fn column_mean(&self, index: usize) -> f64 {
        let column = &self.survey.columns[index];
        let mean = if column.dense { column.sum / column.rows as f64 } else { 0.0 };
        (mean - self.basis.centers[index]) * self.basis.factors[index]
    }

    /// Whether a dense QR factorisation takes about a second, or less.
    pub(super) fn affords_qr(&self) -> bool {
        let size = self.basis.size() as f64;
        (self.survey.rows as f64 + size) * size * size < 5e9
    }

    /// What a pass with cross-products costs, in passes without.
    pub(super) fn curvature_cost(&self) -> f64 {
        let (dense, other) = if self.intercept_only { (1, 0) } else { self.survey.entries };
        let (dense, other, size) = (dense as f64, other as f64, self.basis.size() as f64);
        let factoring = size.powi(3) / (self.share * self.survey.rows as f64);
        1.0 + (dense * dense + other * (4.0 * dense + 15.0 * other) + factoring)
            / (300.0 + 25.0 * dense + 50.0 * other)
    }
}

fn choose_basis(survey: &Survey) -> Basis {
    let mut basis = Basis::identity(survey.widths.clone());
    for part in 0..survey.widths.len() {
        for index in basis.range(part) {
            let column = survey.columns[index];
            let constant = column.rows == survey.rows && column.least == column.greatest;
            // A column that reaches zero gains little from centring. If it separates the rows,
            // centring would also pass its vast variance through the intercept's.
            let needs_center = column.dense && (column.least > 0.0 || column.greatest < 0.0);
            match basis.intercepts[part] {
                None if constant && column.least != 0.0 => {
                    basis.intercepts[part] = Some(Intercept { index, value: column.least });
                }
                // An intercept that isn't first may be aliased, and then can't absorb a shift.
                Some(intercept) if needs_center && intercept.index == basis.range(part).start => {
                    let mean = column.sum / survey.rows as f64;
                    basis.centers[index] = mean.max(column.least).min(column.greatest);
                }
                _ => {}
            }
            let extent =
                (column.greatest - basis.centers[index]).max(basis.centers[index] - column.least);
            if column.dense && extent.is_normal() {
                // A power of two scales without rounding.
                basis.factors[index] = (-extent.log2().ceil()).exp2();
            }
        }
    }
    basis
}
