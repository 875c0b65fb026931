//! How a fit meets rows again: new ones a block at a time, and its own as a problem.

use std::borrow::Cow;
use std::ops::Range;
use std::sync::Arc;

use crate::design::Data;
use crate::error::{Error, Result, check_size};
use crate::family::Support;
use crate::fit::Fit;
use crate::kernel::Context;
use crate::likelihood::{GlmLikelihood, Likelihood};
use crate::pass::{Pass, Source, SurveyRequest, Workspace, blocks};
use crate::solve::Problem;

/// A fit, in coordinates that suit these rows.
pub(super) struct Scored<'a> {
    pub(super) fit: Cow<'a, Fit>,
    pub(super) data: &'a Data<'a>,
}

impl<'a> Scored<'a> {
    pub(super) fn new(fit: &'a Fit, data: &'a Data<'a>) -> Result<Self> {
        let basis = &fit.estimates.basis;
        data.check_parts(basis.widths.len())?;
        for (design, &width) in data.designs.iter().zip(&basis.widths) {
            check_size("columns of the design", width, design.columns())?;
        }
        let suits = data.designs.iter().enumerate().all(|(part, design)| design.suits(basis, part));
        Ok(Self { fit: if suits { Cow::Borrowed(fit) } else { Cow::Owned(fit.unscaled()) }, data })
    }

    pub(super) fn with_response(fit: &'a Fit, data: &'a Data<'a>) -> Result<Self> {
        data.check_response()?;
        Self::new(fit, data)
    }

    /// A pass that finds the linear predictors.
    pub(super) fn pass(&self) -> Pass {
        let estimates = &self.fit.estimates;
        let likelihood = estimates.likelihood.plain();
        Pass::new(likelihood, Arc::clone(&estimates.basis), estimates.parameters.clone())
    }

    /// One that also finds each row's form in the inverse information.
    pub(super) fn pass_with_forms(&self) -> Pass {
        let estimates = &self.fit.estimates;
        let metric = Some(Arc::clone(&estimates.inverse_information));
        Pass { metric, rotation: estimates.rotation.clone(), ..self.pass() }
    }

    /// Calls `each` with every block loaded, and the rows that it holds.
    pub(super) fn visit(&self, pass: &Pass, mut each: impl FnMut(&mut Workspace, Range<usize>)) {
        Workspace::with(pass, |workspace| {
            for range in blocks(0..self.data.rows()) {
                workspace.load(pass, self.data, range.clone());
                each(workspace, range);
            }
        });
    }

    /// One result for each row, given its place in its block and in the data.
    pub(super) fn collect<T>(
        &self,
        pass: &Pass,
        each: impl Fn(&Workspace, usize, usize) -> T,
    ) -> Vec<T> {
        let mut results = Vec::with_capacity(self.data.rows());
        self.visit(pass, |workspace, range| {
            results.extend(range.enumerate().map(|(row, place)| each(workspace, row, place)));
        });
        results
    }
}

impl Fit {
    /// The family and link, for `what` only a one-part model has.
    pub(super) fn one_part(&self, what: &str) -> Result<&GlmLikelihood> {
        self.estimates.likelihood.glm().ok_or_else(|| {
            Error::Unsupported(format!(
                "a two-part model has no {what}, which needs a single linear predictor; \
                 look at its Pearson or quantile residuals instead"
            ))
        })
    }

    pub(super) fn refuse_robust(&self, what: &str, instead: &str) -> Result<()> {
        match self.estimates.likelihood {
            Likelihood::Robust(..) => {
                Err(Error::Unsupported(format!("a robust fit has no {what}; {instead}")))
            }
            _ => Ok(()),
        }
    }

    /// The training rows, in the fit's own coordinates.
    pub(crate) fn revisit<'a>(
        &self,
        source: &'a dyn Source,
        context: &'a Context<'a>,
    ) -> Result<Problem<'a>> {
        let basis = &self.estimates.basis;
        let support =
            self.estimates.likelihood.glm().map_or(Support::Counts, |glm| glm.family.support());
        let request = SurveyRequest { parts: basis.widths.len(), support, family: None };
        let problem = Problem::new(source, &request, context)?;
        let close = |new: f64, old: f64| (new - old).abs() <= 1e-6 * (1.0 + old.abs());
        let same_column = |index: usize| {
            let (new, factor) = (&problem.basis, basis.factors[index]);
            close(new.centers[index] * factor, basis.centers[index] * factor)
                && (factor == 1.0 || problem.survey.columns[index].dense)
        };
        if problem.basis.widths == basis.widths
            && close(problem.survey.observations, self.observations())
            && (0..basis.shape_index()).all(same_column)
        {
            return Ok(problem.in_basis(Arc::clone(basis)));
        }
        Err(Error::InvalidData("these are not the rows that the model was fitted to".into()))
    }
}
