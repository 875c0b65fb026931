//! Links between the mean and the linear predictor. Use a built-in one, or implement [`Link`].

mod built_in;
mod shared;

pub use built_in::{Cauchit, Cloglog, Identity, Inverse, InverseSquared, Log, Logit, Probit, Sqrt};
pub(crate) use shared::{Jets, SharedLink};

use crate::kernel::ln;

/// A monotone function η = g(μ).
///
/// The methods are called in loops that are compiled for each instruction set, so marking them
/// `#[inline]` makes a link fast.
///
/// ```
/// use glmkit::link::{Jet, Link};
///
/// #[derive(Debug)]
/// struct CubeRoot;
///
/// impl Link for CubeRoot {
///     fn name(&self) -> &str {
///         "cube_root"
///     }
///     fn predictor(&self, mean: f64) -> f64 {
///         mean.cbrt()
///     }
///     fn mean(&self, predictor: f64) -> Jet {
///         Jet::new(predictor.powi(3), 3.0 * predictor.powi(2), 6.0 * predictor)
///     }
/// }
/// assert_eq!(CubeRoot.mean(2.0).value, 8.0);
/// ```
pub trait Link: std::fmt::Debug + Send + Sync + 'static {
    /// The name used in messages.
    fn name(&self) -> &str;

    /// g(μ). At the ends of [`mean_range`](Self::mean_range) it gives the limits.
    fn predictor(&self, mean: f64) -> f64;

    /// μ = g⁻¹(η), with its derivatives in η.
    fn mean(&self, predictor: f64) -> Jet;

    /// The open interval of means that the link takes. The default is every number.
    fn mean_range(&self) -> (f64, f64) {
        (f64::NEG_INFINITY, f64::INFINITY)
    }

    /// ln μ, with its derivatives in η. Override it if μ can underflow.
    #[inline(always)]
    fn ln_mean(&self, predictor: f64) -> Jet {
        self.mean(predictor).ln()
    }

    /// ln(1 − μ), with its derivatives in η. Override it if μ can round to 1.
    #[inline(always)]
    fn ln_complement(&self, predictor: f64) -> Jet {
        let mean = self.mean(predictor);
        Jet::new(1.0 - mean.value, -mean.first, -mean.second).ln()
    }
}

/// A function's value and its first two derivatives, at one point.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Jet {
    /// The value.
    pub value: f64,
    /// The first derivative.
    pub first: f64,
    /// The second derivative.
    pub second: f64,
}

impl Jet {
    /// Gathers the three numbers.
    #[inline(always)]
    pub fn new(value: f64, first: f64, second: f64) -> Self {
        Self { value, first, second }
    }

    #[inline(always)]
    fn ln(self) -> Self {
        let inverse = self.value.recip();
        let first = self.first * inverse;
        Self::new(ln(self.value), first, self.second * inverse - first * first)
    }

    #[inline(always)]
    fn orders(self) -> [f64; 3] {
        [self.value, self.first, self.second]
    }

    /// Turns the jet of f at −x into that of x ↦ f(−x).
    #[inline(always)]
    fn reflected(self) -> Self {
        Self { first: -self.first, ..self }
    }
}
