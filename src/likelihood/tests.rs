//! Every derivative against finite differences.

use super::*;
use crate::design::{PARTS, SHAPE};
use crate::family::{Kind, SharedFamily};
use crate::kernel::{on_every_instruction_set, padded};
use crate::link::{Jet, Log};
use crate::special::Shape;

const KINDS: [Kind; 13] = [
    Kind::Gaussian,
    Kind::Binomial,
    Kind::QuasiBinomial,
    Kind::Poisson,
    Kind::QuasiPoisson,
    Kind::Gamma,
    Kind::InverseGaussian,
    Kind::NegativeBinomial { theta: 1.7 },
    Kind::Tweedie { power: 0.0 },
    Kind::Tweedie { power: 1.0 },
    Kind::Tweedie { power: 1.4 },
    Kind::Tweedie { power: 2.0 },
    Kind::Tweedie { power: 2.6 },
];
/// Every family and every link takes these.
const MEANS: [f64; 3] = [0.08, 0.45, 0.9];

fn assert_slope(claimed: f64, at: f64, function: impl Fn(f64) -> f64, what: &str) {
    let step = 2e-4 * at.abs().clamp(0.05, 1.0);
    let difference = |step: f64| (function(at + step) - function(at - step)) / (2.0 * step);
    let slope = (4.0 * difference(0.5 * step) - difference(step)) / 3.0;
    let allowed = 1e-7 * slope.abs() + 1e-9 * (1.0 + function(at).abs());
    assert!((claimed - slope).abs() <= allowed, "{what} at {at}: {claimed} against {slope}");
}

/// The terms of one row. The last predictor is log theta.
fn evaluate(likelihood: &Likelihood, response: f64, predictors: [f64; PARTS]) -> Box<Terms> {
    let shape = likelihood.uses_theta().then(|| Shape::new(predictors[SHAPE].exp(), 10));
    let mut rows = Rows { length: padded(1), shape, ..Rows::default() };
    rows.response.fill(response);
    rows.predictors.iter_mut().zip(predictors).for_each(|(lane, predictor)| lane.fill(predictor));
    let mut terms = Box::default();
    likelihood.evaluate(&rows, &mut terms);
    terms
}

fn assert_derivatives(
    likelihood: &Likelihood,
    response: f64,
    predictors: [f64; PARTS],
    parts: &[usize],
) {
    let (terms, what) =
        (evaluate(likelihood, response, predictors), format!("{likelihood:?}, y = {response}"));
    for &part in parts {
        let moved = |predictor: f64| {
            let mut predictors = predictors;
            predictors[part] = predictor;
            evaluate(likelihood, response, predictors)
        };
        assert_slope(terms.score[part][0], predictors[part], |at| moved(at).value[0], &what);
        for &other in parts {
            let coupled = other == part || likelihood.couples(part, other);
            let claimed = if coupled { -terms.curvature[pair(part, other)][0] } else { 0.0 };
            assert_slope(claimed, predictors[part], |at| moved(at).score[other][0], &what);
        }
    }
}

#[test]
fn links_invert_and_have_their_derivatives() {
    for link in SharedLink::built_in() {
        for mean in MEANS {
            let predictor = link.predictor(mean);
            let jets: [(&dyn Fn(f64) -> Jet, f64); 3] = [
                (&|at| link.mean(at), mean),
                (&|at| link.ln_mean(at), mean.ln()),
                (&|at| link.ln_complement(at), (1.0 - mean).ln()),
            ];
            for (jet, value) in jets {
                assert!((jet(predictor).value - value).abs() < 1e-13, "{}", link.name());
                assert_slope(jet(predictor).first, predictor, |at| jet(at).value, link.name());
                assert_slope(jet(predictor).second, predictor, |at| jet(at).first, link.name());
            }
        }
    }
}

#[test]
fn deviances_follow_from_variances() {
    for family in KINDS.map(|kind| SharedFamily::try_from(kind).unwrap()) {
        for mean in MEANS {
            assert!(family.unit_deviance(mean, mean).abs() < 1e-14);
            assert_slope(
                family.variance_slope(mean),
                mean,
                |at| family.variance(at),
                family.name(),
            );
            let slope = -2.0 * (0.3 - mean) / family.variance(mean);
            assert_slope(slope, mean, |at| family.unit_deviance(0.3, at), family.name());
        }
    }
}

#[test]
fn every_family_with_every_link() {
    on_every_instruction_set(|| {
        for (kind, link) in
            KINDS.into_iter().flat_map(|kind| SharedLink::built_in().map(|link| (kind, link)))
        {
            let glm = GlmLikelihood { family: kind.try_into().unwrap(), link };
            let [observed, expected] = [Information::Observed, Information::Expected]
                .map(|kind| Likelihood::Glm(glm.clone(), kind));
            for (mean, response) in MEANS.into_iter().zip([1.0, 0.3, 0.0]) {
                let response = if glm.family.support().contains(response) { response } else { 2.0 };
                let predictors = [glm.link.predictor(mean), 0.0, 0.0];
                assert_derivatives(&observed, response, predictors, &[COUNT]);

                let terms = evaluate(&expected, response, predictors);
                let information =
                    glm.link.mean(predictors[COUNT]).first.powi(2) / glm.family.variance(mean);
                assert!((terms.curvature[0][0] / information - 1.0).abs() < 1e-12, "{glm:?}");
                assert!(
                    (-2.0 * terms.value[0] / glm.family.unit_deviance(response, mean) - 1.0).abs()
                        < 1e-11,
                    "{glm:?}"
                );
            }
        }
    });
}

fn count_likelihoods() -> impl Iterator<Item = CountLikelihood> {
    let zero_links = || SharedLink::built_in().into_iter().filter(SharedLink::is_unitless);
    let two_part = zero_links().map(Zeros::Hurdle).chain(zero_links().map(Zeros::Inflated));
    let plain = SharedLink::built_in().map(|link| (link, Zeros::Plain));
    two_part.map(|zeros| (SharedLink::new(Log), zeros)).chain(plain).flat_map(|(link, zeros)| {
        [false, true].map(|overdispersed| CountLikelihood {
            overdispersed,
            link: link.clone(),
            zeros: zeros.clone(),
        })
    })
}

#[test]
fn every_count_model() {
    on_every_instruction_set(|| {
        for count in count_likelihoods() {
            let present = [true, count.zeros.link().is_some(), count.overdispersed];
            let parts: Vec<_> = (0..PARTS).filter(|&part| present[part]).collect();
            // The tiniest mean is where a truncated count takes its series.
            let means: &[f64] =
                if count.link.is::<Log>() { &[1e-12, 0.01, 0.7, 30.0] } else { &[0.7] };
            for (&mean, response) in
                means.iter().flat_map(|mean| [0.0, 1.0, 4.0, 50.0].map(|response| (mean, response)))
            {
                let predictors = [count.link.predictor(mean), -0.6, 0.4];
                assert_derivatives(&Likelihood::Count(count.clone()), response, predictors, &parts);
            }
        }
    });
}

#[test]
fn count_probabilities_add_up_to_one() {
    for count in count_likelihoods() {
        let (predictors, likelihood) =
            ([count.link.predictor(0.7), -0.6, 0.4], Likelihood::Count(count));
        let total: f64 =
            (0..60).map(|y| evaluate(&likelihood, y.into(), predictors).value[0].exp()).sum();
        assert!((total - 1.0).abs() < 1e-13, "{likelihood:?}");
    }
}
