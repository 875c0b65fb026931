//! A family defined outside the crate: a quasi-likelihood for shares, with V(μ) = μ² (1 − μ)².

use glmkit::family::{Family, Support};
use glmkit::link::Logit;
use glmkit::{Data, Design, Glm, Residual};

/// Its deviance is infinite at a share of 0 or 1, so every response must lie between them.
#[derive(Debug)]
struct SquaredBinomial;

impl Family for SquaredBinomial {
    fn name(&self) -> &str {
        "squared_binomial"
    }

    fn support(&self) -> Support {
        Support::UnitInterval
    }

    #[inline]
    fn variance(&self, mean: f64) -> f64 {
        (mean * (1.0 - mean)).powi(2)
    }

    #[inline]
    fn variance_slope(&self, mean: f64) -> f64 {
        2.0 * mean * (1.0 - mean) * (1.0 - 2.0 * mean)
    }

    #[inline]
    fn unit_deviance(&self, response: f64, mean: f64) -> f64 {
        let integral = |t: f64| {
            (2.0 * response - 1.0) * (t / (1.0 - t)).ln()
                - response / t
                - (1.0 - response) / (1.0 - t)
        };
        2.0 * (integral(response) - integral(mean))
    }
}

fn main() -> glmkit::Result<()> {
    // Made-up shares of leaf area with blight, by the week.
    let blighted = [0.01, 0.03, 0.04, 0.15, 0.22, 0.55, 0.61, 0.88];
    let design = Design::builder(8).intercept().column(&[1, 2, 3, 4, 5, 6, 7, 8]).build()?;
    let data = Data::builder(design).response(&blighted).build()?;

    let fit = Glm::new(SquaredBinomial, Logit).fit(&data)?;
    println!("coefficients: {:.3}", fit.coefficients());
    println!("errors:       {:.3}", fit.standard_errors());
    println!("dispersion:   {:.3}", fit.dispersion());

    // With this link the estimating equations say that Pearson's residuals add up to zero.
    assert!(fit.converged() && fit.residuals(&data, Residual::Pearson)?.sum().abs() < 1e-8);
    Ok(())
}
