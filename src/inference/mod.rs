//! What a fit says of rows, and what rows say of a fit's uncertainty.

mod distribution;
mod influence;
mod interval;
mod prediction;
mod profile;
mod residual;
mod rows;
mod sandwich;

pub use distribution::TailProbabilities;
pub use influence::Influence;
pub use interval::Interval;
pub use prediction::Prediction;
#[cfg(feature = "python")]
pub(crate) use profile::Profile;
pub use residual::Residual;
pub use sandwich::Sandwich;
