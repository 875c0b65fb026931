//! The models: each chooses its likelihood, its starts and its solver, and reads the solution.

mod count;
mod firth;
mod glm;
mod hurdle;
mod inflation;
mod negative_binomial;
mod null;
mod robust;
mod search;
mod settings;
mod solution;
mod zero_inflated;

pub use count::CountDistribution;
pub use glm::Glm;
pub use hurdle::Hurdle;
pub use negative_binomial::NegativeBinomialModel;
pub use robust::{Robust, RobustMethod};
#[cfg(feature = "python")]
pub(crate) use settings::Settings;
pub use settings::Solver;
pub use zero_inflated::ZeroInflated;

use crate::error::Result;
use crate::fit::Fit;
use crate::kernel::Context;
use crate::pass::Source;

/// A model, for any source of rows.
pub(crate) trait Estimator: Send + Sync {
    /// Checks the options, without looking at any rows.
    fn validate(&self) -> Result<()>;

    /// The options must be valid.
    fn estimate(&self, source: &dyn Source, context: &Context<'_>) -> Result<Fit>;
}
