//! The options that every model has.

use crate::design::Basis;
use crate::error::{Error, Result};
use crate::pass::Survey;
use crate::solve::Limits;

/// An algorithm. All that a model offers reach the same solution.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Solver {
    /// Newton's method, by Cholesky while that is accurate and otherwise by QR.
    #[default]
    Auto,
    /// For a GLM: QR at every step.
    Qr,
    /// For a GLM: Cholesky at every step. A design too ill-conditioned for it is an error.
    Cholesky,
    /// For a negative binomial model: IRLS in turn with Brent's root finder for theta.
    Brent,
    /// For a zero-inflated model: expectation-maximisation.
    Em,
    /// For a zero-inflated model: BFGS on the analytic gradient.
    Bfgs,
}

#[derive(Clone, Debug, Default)]
pub(crate) struct Settings {
    pub(crate) solver: Solver,
    pub(crate) start: Option<Vec<f64>>,
    pub(crate) tolerance: Option<f64>,
    pub(crate) max_iterations: Option<usize>,
    pub(crate) threads: Option<usize>,
}

impl Settings {
    /// `solvers` are those that the model has besides the automatic one.
    pub(super) fn validate(&self, solvers: &[Solver]) -> Result<()> {
        let problem = if self.solver != Solver::Auto && !solvers.contains(&self.solver) {
            format!("this model has no solver {:?}", self.solver)
        } else if self
            .tolerance
            .is_some_and(|tolerance| !(tolerance > 0.0 && tolerance.is_finite()))
        {
            "the tolerance must be positive and finite".into()
        } else if self.max_iterations == Some(0) || self.threads == Some(0) {
            "the numbers of iterations and of threads must be at least 1".into()
        } else if self.start.iter().flatten().any(|value| value.is_infinite()) {
            "the start must not be infinite".into()
        } else {
            return Ok(());
        };
        Err(Error::InvalidOption(problem))
    }

    /// For Newton's method, whose last step leaves an error of about this size squared over √n.
    pub(super) fn limits(&self, survey: &Survey) -> Limits {
        self.limits_or((1e-8 * survey.observations.sqrt()).clamp(1e-8, 1e-5), 200)
    }

    pub(super) fn limits_or(&self, tolerance: f64, iterations: usize) -> Limits {
        Limits {
            tolerance: self.tolerance.unwrap_or(tolerance),
            iterations: self.max_iterations.unwrap_or(iterations),
        }
    }

    /// The user's start as parameters. Those that aren't `free` are zero.
    pub(super) fn start_parameters(
        &self,
        basis: &Basis,
        free: &[usize],
    ) -> Result<Option<Vec<f64>>> {
        let Some(start) = &self.start else { return Ok(None) };
        let shape = basis.shape_index();
        let has_theta = free.contains(&shape);
        if start.len() != shape && !(has_theta && start.len() == shape + 1) {
            let theta = if has_theta { ", and optionally then theta" } else { "" };
            let message = format!(
                "the start has {} values, but needs the {shape} coefficients{theta}",
                start.len()
            );
            return Err(Error::InvalidOption(message));
        }
        let mut coefficients = vec![0.0; basis.size()];
        for &index in free {
            let value = start
                .get(index)
                .map_or(0.0, |&value| if index == shape { value.ln() } else { value });
            if !value.is_finite() {
                let message = "the start must have a number for each column that isn't aliased, and a positive theta";
                return Err(Error::InvalidOption(message.into()));
            }
            coefficients[index] = value;
        }
        Ok(Some(basis.parameters(&coefficients)))
    }
}

/// The methods that every model's builder has. The model keeps its [`Settings`] in `settings`.
macro_rules! common_methods {
    () => {
        /// The algorithm. One that this model doesn't have is an error.
        pub fn solver(mut self, solver: crate::Solver) -> Self {
            self.settings.solver = solver;
            self
        }

        /// Coefficients to start from, and then optionally theta, where it is estimated.
        ///
        /// If they lead to no maximum, the model's own starts are tried.
        pub fn start(mut self, start: impl IntoIterator<Item = f64>) -> Self {
            self.settings.start = Some(start.into_iter().collect());
            self
        }

        /// Stop once a step is this many standard errors, or fewer.
        ///
        /// The default leaves the coefficients within 1e-6 standard errors of the solution.
        pub fn tolerance(mut self, tolerance: f64) -> Self {
            self.settings.tolerance = Some(tolerance);
            self
        }

        /// The most steps to take from any one start.
        pub fn max_iterations(mut self, iterations: usize) -> Self {
            self.settings.max_iterations = Some(iterations);
            self
        }

        /// The most threads to use. The default is one for each core. Results don't depend on it.
        pub fn threads(mut self, threads: usize) -> Self {
            self.settings.threads = Some(threads);
            self
        }

        /// Checks the options and the data, and fits the model.
        pub fn fit(&self, data: &crate::Data<'_>) -> crate::Result<crate::Fit> {
            self.validate()?;
            let context = crate::kernel::Context::new(self.settings.threads, None);
            self.estimate(&crate::pass::InMemory::new([data]), &context)
        }
    };
}
pub(super) use common_methods;
