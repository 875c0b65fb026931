//! Covariances that don't rely on the model's variance, as R's sandwich package defines them.

use std::sync::Arc;

use crate::design::Data;
use crate::error::{Error, Result};
use crate::fit::Fit;
use crate::kernel::Context;
use crate::linalg::{self, Matrix};
use crate::pass::{InMemory, Pass, Source, Want};
use crate::solve::Problem;

/// How a sandwich covariance allows for a small sample.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Sandwich {
    /// Not at all. With G clusters it has the factor G / (G − 1).
    Hc0,
    /// By the factor n / (n − p), or with clusters by a further (n − 1) / (n − p).
    Hc1,
    /// By dividing each row's square by one minus its leverage. For one-part models.
    Hc2,
    /// By dividing it by the square of that. For one-part models.
    Hc3,
}

impl Fit {
    /// A copy whose covariance, standard errors and Wald intervals are the sandwich's.
    ///
    /// `data` is the training data. If it has [clusters](crate::DataBuilder::cluster), the
    /// covariance is clustered by them.
    pub fn with_sandwich(&self, data: &Data<'_>, kind: Sandwich) -> Result<Self> {
        self.sandwiched(
            &InMemory::new([data]),
            kind,
            !data.clusters.is_empty(),
            &Context::new(None, None),
        )
    }

    pub(crate) fn sandwiched(
        &self,
        source: &dyn Source,
        kind: Sandwich,
        clustered: bool,
        context: &Context<'_>,
    ) -> Result<Self> {
        self.refuse_robust("other covariance", "its own is a sandwich already")?;
        let leverage_power = match kind {
            Sandwich::Hc0 | Sandwich::Hc1 => 0,
            Sandwich::Hc2 => 1,
            Sandwich::Hc3 => 2,
        };
        let estimates = &self.estimates;
        if leverage_power > 0 && (clustered || estimates.likelihood.glm().is_none()) {
            let message = "HC2 and HC3 need leverages, which clusters and two-part models don't have; use HC0 or HC1";
            return Err(Error::Unsupported(message.into()));
        }
        let problem = self.revisit(source, context)?;
        let pass = Pass {
            rotation: estimates.rotation.clone(),
            metric: (leverage_power > 0).then(|| Arc::clone(&estimates.inverse_information)),
            want: Want::Meat { leverage_power },
            ..problem.pass(
                estimates.likelihood.plain(),
                estimates.parameters.clone(),
                &estimates.free,
            )
        };
        let mut meat =
            if clustered { clustered_meat(&problem, pass)? } else { problem.run(&pass)?.square() };
        if leverage_power > 0 && meat.iter().any(|entry| entry.is_nan()) {
            let message = "a row has a leverage of 1, as the only row of a level does, so HC2 and HC3 are undefined; use HC0 or HC1";
            return Err(Error::InvalidData(message.into()));
        }
        if kind == Sandwich::Hc1 {
            let rows = self.observations();
            meat *= (rows - f64::from(clustered)) / (rows - self.rank() as f64);
        }
        Ok(self
            .clone()
            .with_covariance(Some(linalg::sandwich(estimates.inverse_information.view(), &meat))))
    }
}

/// Two clusterings count their intersections twice, so those are taken off once.
fn clustered_meat(problem: &Problem<'_>, mut pass: Pass) -> Result<Matrix> {
    let terms: &[_] = match problem.survey.clusterings {
        0 => return Err(Error::InvalidData("the data has no clusters".into())),
        1 => &[([true, false], 1.0)],
        _ => &[([true, false], 1.0), ([false, true], 1.0), ([true, true], -1.0)],
    };
    let size = problem.basis.size();
    let mut meat = Matrix::zeros((size, size));
    for &(ways, sign) in terms {
        pass.want = Want::Clusters(ways);
        let clusters = problem.run(&pass)?.clusters;
        let count = clusters.len() as f64;
        if count < 2.0 {
            return Err(Error::InvalidData(
                "a clustered covariance needs at least 2 clusters, but the rows are all in one"
                    .into(),
            ));
        }
        meat.scaled_add(sign * count / (count - 1.0), &clusters.outer_products(size));
    }
    Ok(meat)
}
