//! Where a solver ended, and what that says about the model.

use std::sync::Arc;

use crate::design::{COUNT, ZERO};
use crate::error::Result;
use crate::fit::{Estimates, Note, NoteKind, Statistics};
use crate::likelihood::{CountLikelihood, Likelihood, Zeros};
use crate::solve::{Curvature, Limits, Maximum, Objective, infinite_coefficients, maximize};

/// Below this log theta, a theta with no information is on its way to zero.
const VANISHING_SHAPE: f64 = -10.0;

#[derive(Clone)]
pub(super) struct Solution<'a> {
    pub(super) objective: Objective<'a>,
    pub(super) maximum: Maximum,
}

impl<'a> Solution<'a> {
    /// By Newton's method. Gives `None` if the start is invalid.
    pub(super) fn climb(
        objective: &Objective<'a>,
        start: Vec<f64>,
        inherited: Option<Curvature>,
        limits: Limits,
    ) -> Result<Option<Self>> {
        let maximum = maximize(objective, start, inherited, limits)?;
        Ok(maximum.map(|maximum| Self { objective: objective.clone(), maximum }))
    }

    /// Counts the iterations that led to this one's start.
    pub(super) fn after(mut self, iterations: usize) -> Self {
        self.maximum.iterations += iterations;
        self
    }

    pub(super) fn value(&self) -> f64 {
        self.maximum.point.value
    }

    pub(super) fn parameters(&self) -> Vec<f64> {
        self.maximum.point.parameters.clone()
    }

    /// Whether it is a maximum at finite parameters.
    pub(super) fn is_regular(&self) -> bool {
        self.maximum.converged && !self.maximum.curvature.has_weak_direction()
    }

    /// If rounding can't tell them apart, the first that converged.
    fn higher(self, other: Self) -> Self {
        let margin = 1e-7 * self.maximum.point.scale.min(other.maximum.point.scale)
            + 1e-13 * self.value().abs();
        let rescues = other.maximum.converged && !self.maximum.converged;
        // Equations that maximise nothing have values that mean nothing.
        let margin = if !self.objective.likelihood.has_maximum() { f64::INFINITY } else { margin };
        if other.value() > self.value() + if rescues { -margin } else { margin } {
            other
        } else {
            self
        }
    }

    pub(super) fn best(candidates: [Option<Self>; 2]) -> Option<Self> {
        candidates.into_iter().flatten().reduce(Self::higher)
    }

    /// This one, unless a rival has converged to more.
    pub(super) fn or_better(self, rivals: Vec<Option<Self>>) -> Self {
        let converged = rivals.into_iter().flatten().filter(|rival| rival.maximum.converged);
        converged.fold(self, Self::higher)
    }

    /// The statistics and notes that every model has.
    pub(super) fn report(&self, kept: &[usize]) -> Result<(Statistics, Vec<Note>)> {
        let Self { objective, maximum } = self;
        let (basis, survey) = (&objective.problem.basis, &objective.problem.survey);
        let shape = basis.shape_index();
        let aliased = (0..shape).filter(|index| kept.binary_search(index).is_err());
        let mut notes = Vec::from_iter(Note::on(NoteKind::Aliased, aliased.collect()));

        let mut converged = maximum.converged;
        if converged {
            let infinite = infinite_coefficients(objective, maximum)?;
            let mut limits = Vec::new();
            if matches!(
                objective.likelihood,
                Likelihood::Count(CountLikelihood { zeros: Zeros::Hurdle(_), .. })
            ) {
                limits.extend(Note::on(
                    NoteKind::CountBoundary,
                    basis.within(COUNT, &infinite).to_vec(),
                ));
                limits
                    .extend(Note::on(NoteKind::Separation, basis.within(ZERO, &infinite).to_vec()));
            } else {
                limits.extend(Note::on(NoteKind::Separation, infinite));
            }
            limits.extend(maximum.on_edge.then(|| NoteKind::Edge.into()));
            let vanishes = maximum.point.parameters[shape] < VANISHING_SHAPE
                && maximum.curvature.has_weak_direction();
            limits.extend(vanishes.then(|| NoteKind::ThetaZero.into()));
            // A direction without curvature, which no limit explains, is no maximum.
            converged = !limits.is_empty() || maximum.curvature.unresolved == 0.0;
            notes.append(&mut limits);
        }
        notes.extend((!converged).then(|| NoteKind::NotConverged.into()));

        let intercepts = basis.intercepts.iter().flatten().count();
        let statistics = Statistics {
            converged,
            iterations: maximum.iterations,
            observations: survey.observations,
            parameters: kept.len(),
            residual_freedom: survey.observations - kept.len() as f64,
            null_freedom: survey.observations - intercepts as f64,
            dispersion: 1.0,
            ..Statistics::default()
        };
        Ok((statistics, notes))
    }

    /// With the inverse of this solution's own curvature.
    pub(super) fn estimates(self, likelihood: Likelihood, kept: Vec<usize>) -> Result<Estimates> {
        let Self {
            objective: Objective { problem, free, .. },
            maximum: Maximum { point, curvature, .. },
        } = self;
        Ok(Estimates {
            likelihood,
            basis: Arc::clone(&problem.basis),
            parameters: point.parameters,
            kept,
            free,
            inverse_information: Arc::new(curvature.inverse(problem.context)?),
            rotation: curvature.rotation,
        })
    }

    /// The same parameters, with the value and curvature of another likelihood.
    pub(super) fn measured_by(self, likelihood: Likelihood) -> Result<Self> {
        let Self { objective, maximum } = self;
        let mut objective = objective.within(&[COUNT, ZERO]).with_likelihood(likelihood);
        objective.orthogonal |=
            objective.may_use_qr && (maximum.curvature.rotation.is_some() || maximum.on_edge);
        let found = objective.curved_point(maximum.point.parameters.clone())?;
        let (point, curvature) = found.ok_or(crate::Error::NoValidStart)?;
        Ok(Self { objective, maximum: maximum.moved_to(point, curvature) })
    }
}
