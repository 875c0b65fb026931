//! Predictions, with their derivatives in the linear predictors.

use ndarray::Array1;

use super::rows::Scored;
use crate::design::{COUNT, Data, PARTS, ZERO};
use crate::error::{Error, Result};
use crate::fit::Fit;
use crate::likelihood::{GlmLikelihood, Likelihood, Rows, Zeros};
use crate::special::Discrete;

/// What to predict.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Prediction {
    /// The mean of the response.
    #[default]
    Response,
    /// The linear predictor. Of a two-part model, it is the count part's.
    Link,
    /// The mean of a two-part model's counts, before any truncation.
    Count,
    /// The probability of a zero that a two-part model's zero part gives.
    Zero,
    /// The linear predictor of a two-part model's zero part.
    ZeroLink,
    /// The variance of a response of weight 1.
    Variance,
}

/// A row's linear predictors, in the order of the parts.
pub(super) type Predictors = [f64; 2];

pub(super) fn predictors(rows: &Rows, row: usize) -> Predictors {
    [rows.predictors[COUNT][row], rows.predictors[ZERO][row]]
}

/// A two-part model's distribution in one row: `zero` at 0, and elsewhere `counts` times a scale.
pub(super) struct Mixture {
    pub(super) counts: Discrete,
    pub(super) zero: f64,
    pub(super) ln_scale: f64,
    /// The derivatives of `ln_scale` in each part's predictor.
    slopes: [f64; PARTS],
}

impl Mixture {
    pub(super) fn new(zeros: &Zeros, theta: f64, [ln_mean, predictor]: Predictors) -> Self {
        // A truncated count is 1 long before its mean underflows.
        let mean =
            if matches!(zeros, Zeros::Hurdle(_)) && ln_mean < -300.0 { -300.0 } else { ln_mean }
                .exp();
        let counts = Discrete::count(mean, theta);
        let ln_zero = counts.ln_probability(0.0);
        match zeros {
            Zeros::Plain => {
                Self { counts, zero: ln_zero.exp(), ln_scale: 0.0, slopes: [0.0; PARTS] }
            }
            Zeros::Inflated(link) => {
                let kept = link.ln_complement(predictor);
                let zero = link.mean(predictor).value + (kept.value + ln_zero).exp();
                Self { counts, zero, ln_scale: kept.value, slopes: [0.0, kept.first, 0.0] }
            }
            Zeros::Hurdle(link) => {
                let (crossed, positive) = (link.ln_mean(predictor), -ln_zero.exp_m1());
                let (odds, fall) = (ln_zero.exp() / positive, mean / (1.0 + mean / theta));
                Self {
                    counts,
                    zero: link.ln_complement(predictor).value.exp(),
                    ln_scale: crossed.value - positive.ln(),
                    slopes: [-odds * fall, crossed.first, odds * (ln_zero + fall)],
                }
            }
        }
    }

    fn mean(&self) -> f64 {
        (self.ln_scale + self.counts.mean().ln()).exp()
    }

    fn variance(&self) -> f64 {
        let (mean, counts) = (self.mean(), self.counts);
        let crowding = if counts.mean() > 0.0 { counts.variance() / counts.mean() } else { 1.0 };
        (mean * (crowding + counts.mean() - mean)).max(0.0)
    }
}

/// One kind of prediction from one fit.
pub(super) enum Predictor<'a> {
    Linear { part: usize },
    Mean(&'a GlmLikelihood),
    Variance(&'a GlmLikelihood, f64),
    CountMean,
    Zero(&'a Zeros),
    MixtureMean(&'a Zeros, f64),
    MixtureVariance(&'a Zeros, f64),
}

impl<'a> Predictor<'a> {
    pub(super) fn new(fit: &'a Fit, prediction: Prediction) -> Result<Self> {
        let theta = fit.theta().unwrap_or(f64::INFINITY);
        let likelihood = &fit.estimates.likelihood;
        Ok(match (prediction, likelihood.glm(), likelihood) {
            (Prediction::Link, ..) => Self::Linear { part: COUNT },
            (Prediction::Response, Some(glm), _) => Self::Mean(glm),
            (Prediction::Variance, Some(glm), _) => Self::Variance(glm, fit.dispersion()),
            (_, _, Likelihood::Count(count)) => match prediction {
                Prediction::Count => Self::CountMean,
                Prediction::Zero => Self::Zero(&count.zeros),
                Prediction::ZeroLink => Self::Linear { part: ZERO },
                Prediction::Variance => Self::MixtureVariance(&count.zeros, theta),
                _ => Self::MixtureMean(&count.zeros, theta),
            },
            _ => {
                let message = "only a hurdle or zero-inflated model has a count part and a zero part; \
                               predict the response or the link";
                return Err(Error::Unsupported(message.into()));
            }
        })
    }

    /// The prediction, and its derivative in each part's predictor. A variance's are NaN.
    pub(super) fn at(&self, predictors: Predictors) -> (f64, [f64; PARTS]) {
        let [count, zero] = predictors;
        match *self {
            Self::Linear { part } => {
                (predictors[part], std::array::from_fn(|index| f64::from(index == part)))
            }
            Self::Mean(glm) => {
                let mean = glm.link.mean(count);
                (mean.value, [mean.first, 0.0, 0.0])
            }
            Self::Variance(glm, dispersion) => {
                (dispersion * glm.family.variance(glm.link.mean(count).value), [f64::NAN; PARTS])
            }
            Self::CountMean => (count.exp(), [count.exp(), 0.0, 0.0]),
            Self::Zero(Zeros::Hurdle(link)) => {
                (link.ln_complement(zero).value.exp(), [0.0, -link.mean(zero).first, 0.0])
            }
            Self::Zero(Zeros::Inflated(link)) => {
                let share = link.mean(zero);
                (share.value, [0.0, share.first, 0.0])
            }
            Self::Zero(Zeros::Plain) => (0.0, [0.0; PARTS]),
            Self::MixtureMean(zeros, theta) => {
                let mixture = Mixture::new(zeros, theta, predictors);
                let (mean, [count, zero, shape]) = (mixture.mean(), mixture.slopes);
                (mean, [mean * (1.0 + count), mean * zero, mean * shape])
            }
            Self::MixtureVariance(zeros, theta) => {
                (Mixture::new(zeros, theta, predictors).variance(), [f64::NAN; PARTS])
            }
        }
    }

    /// The one part of whose predictor this is a monotone function, if there is one.
    pub(super) fn only_part(&self) -> Option<usize> {
        match *self {
            Self::Linear { part } => Some(part),
            Self::Mean(_) | Self::CountMean => Some(COUNT),
            Self::Zero(_) => Some(ZERO),
            _ => None,
        }
    }
}

impl Fit {
    /// One prediction for each row. The data needs the fit's columns and offsets, and no response.
    pub fn predict(&self, data: &Data<'_>, prediction: Prediction) -> Result<Array1<f64>> {
        let (scored, predictor) = (Scored::new(self, data)?, Predictor::new(self, prediction)?);
        Ok(scored
            .collect(&scored.pass(), |block, row, _| predictor.at(predictors(&block.rows, row)).0)
            .into())
    }

    /// The weighted sum of the predictions, and its gradient in the coefficients and log theta.
    #[cfg(feature = "python")]
    pub(crate) fn total_prediction(
        &self,
        data: &Data<'_>,
        prediction: Prediction,
    ) -> Result<(f64, Vec<f64>)> {
        use crate::design::{Basis, Block, SHAPE};
        use crate::kernel::Lane;

        let (scored, predictor) = (Scored::new(self, data)?, Predictor::new(self, prediction)?);
        let (columns, mut block) = (Basis::identity(data.widths()), Block::default());
        let (mut total, mut gradient) = (0.0, vec![0.0; columns.size() + 1]);
        scored.visit(&scored.pass(), |workspace, range| {
            let (rows, mut lanes) = (&workspace.rows, <[Lane; PARTS]>::default());
            for row in (0..range.len()).filter(|&row| rows.total_weight[row] != 0.0) {
                let (value, slopes) = predictor.at(predictors(rows, row));
                total += rows.total_weight[row] * value;
                lanes
                    .iter_mut()
                    .zip(slopes)
                    .for_each(|(lane, slope)| lane[row] = rows.total_weight[row] * slope);
            }
            for (part, design) in data.designs.iter().enumerate() {
                block.load(design, range.clone(), &columns, part);
                block.add_transposed_product(&lanes[part], &mut gradient);
            }
            gradient[columns.shape_index()] += lanes[SHAPE].iter().sum::<f64>();
        });
        gradient.pop();
        Ok((total, gradient))
    }
}
