//! From the rank of the design to the best solution that a few starts lead to.

use super::Solver;
use super::settings::Settings;
use super::solution::Solution;
use crate::error::{Error, Result};
use crate::likelihood::{Likelihood, Seed};
use crate::solve::{Curvature, Objective, Problem, Start};

pub(super) struct Search<'a> {
    pub(super) objective: Objective<'a>,
    /// The model's own start.
    pub(super) start: Start,
    given: Option<Vec<f64>>,
    /// Every row at a typical mean, which is valid when little else is.
    flat: Vec<f64>,
}

impl<'a> Search<'a> {
    pub(super) fn new(
        problem: &'a Problem<'a>,
        seeds: &[Seed],
        likelihood: Likelihood,
        estimates_theta: bool,
        settings: &Settings,
    ) -> Result<Self> {
        let (basis, always_qr) = (&problem.basis, settings.solver == Solver::Qr);
        let start = if settings.start.is_none()
            && matches!(settings.solver, Solver::Auto | Solver::Cholesky)
        {
            Start::warm(problem, seeds, &likelihood, estimates_theta)?
        } else {
            Start::cold(problem, seeds, &likelihood, always_qr)?
        };
        let may_use_qr = settings.solver != Solver::Cholesky;
        if start.ill_conditioned && !may_use_qr {
            let message = "the design is too ill-conditioned for the Cholesky solver; use the default or the QR solver";
            return Err(Error::InvalidOption(message.into()));
        }
        let free: Vec<usize> = start
            .kept
            .iter()
            .copied()
            .chain(estimates_theta.then_some(basis.shape_index()))
            .collect();
        let given = settings.start_parameters(basis, &free)?;

        let mut flat = vec![0.0; basis.size()];
        for (seed, intercept) in seeds.iter().zip(basis.intercepts) {
            if let Some(intercept) = intercept.filter(|intercept| free.contains(&intercept.index)) {
                let predictor = seed.glm.link.predictor(seed.typical_mean);
                flat[intercept.index] =
                    predictor / (intercept.value * basis.factors[intercept.index]);
            }
        }
        let mut objective = Objective::new(problem, likelihood, free);
        (objective.orthogonal, objective.may_use_qr) =
            (always_qr || start.ill_conditioned, may_use_qr);
        Ok(Self { objective, start, given, flat })
    }

    pub(super) fn was_given_start(&self) -> bool {
        self.given.is_some()
    }

    /// What `climb` reaches from the model's own start, or if that is invalid from a flat one.
    pub(super) fn climb_from_start(
        &self,
        climb: impl Fn(Vec<f64>) -> Result<Option<Solution<'a>>>,
    ) -> Result<Option<Solution<'a>>> {
        match climb(self.start.parameters.clone())? {
            None => climb(self.flat.clone()),
            found => Ok(found),
        }
    }

    /// Calls `solve` with one start after another, until one converges.
    pub(super) fn run(
        &mut self,
        solve: impl Fn(&Objective<'a>, Vec<f64>, Option<Curvature>) -> Result<Option<Solution<'a>>>,
    ) -> Result<Solution<'a>> {
        let mut best = None;
        if let Some(given) = self.given.clone() {
            match solve(&self.objective, given, None)? {
                // A far start can end on a plateau, which only another start tells from a limit.
                Some(found) if found.is_regular() => return Ok(found),
                found => best = found,
            }
        }
        let own =
            solve(&self.objective, self.start.parameters.clone(), self.start.curvature.take())?;
        best = Solution::best([best, own]);
        if !best.as_ref().is_some_and(|best| best.maximum.converged) {
            best = Solution::best([best, solve(&self.objective, self.flat.clone(), None)?]);
        }
        best.ok_or(Error::NoValidStart)
    }
}
