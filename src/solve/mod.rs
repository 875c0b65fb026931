//! Solvers. Each serves every model, and sees only the sums of a pass.

mod bfgs;
mod brent;
mod constraints;
mod curvature;
mod em;
mod equations;
mod fixed_point;
mod maximize;
mod newton;
mod objective;
mod problem;
mod rank;
mod rivals;
mod start;

pub(crate) use bfgs::bfgs;
pub(crate) use brent::alternate;
pub(crate) use curvature::Curvature;
pub(crate) use em::expectation_maximization;
pub(crate) use equations::{scoring_update, solve_equations};
pub(crate) use fixed_point::{Update, fixed_point};
pub(crate) use maximize::maximize;
pub(crate) use newton::Maximum;
pub(crate) use objective::{LONGEST_REACH, Objective};
pub(crate) use problem::Problem;
pub(crate) use rank::infinite_coefficients;
pub(crate) use rivals::{FEW_ROWS, firth_starts, spread};
pub(crate) use start::{Start, make_valid};

#[derive(Clone, Copy, Debug)]
pub(crate) struct Limits {
    /// A solver stops once its step is this many standard errors, or fewer.
    pub(crate) tolerance: f64,
    pub(crate) iterations: usize,
}

impl Limits {
    /// For a fit that only prepares or serves another.
    pub(crate) const fn inner(tolerance: f64) -> Self {
        Self { tolerance, iterations: 100 }
    }

    pub(crate) fn after(self, iterations: usize) -> Self {
        Self { iterations: self.iterations.saturating_sub(iterations), ..self }
    }
}

/// Where an algorithm that doesn't judge its own convergence ended.
pub(crate) struct Iterate {
    pub(crate) parameters: Vec<f64>,
    pub(crate) iterations: usize,
}

/// `origin + length * direction`
pub(crate) fn moved(origin: &[f64], length: f64, direction: &[f64]) -> Vec<f64> {
    origin.iter().zip(direction).map(|(origin, direction)| origin + length * direction).collect()
}
