//! The crate as its users see it, against closed forms.

use glmkit::family::{Binomial, Gaussian, Poisson};
use glmkit::link::{Identity, Log, Logit};
use glmkit::ndarray::{Array1, Array2, ShapeBuilder};
use glmkit::{
    CountDistribution, Data, Defect, Design, Error, Fit, Glm, Hurdle, Influence,
    NegativeBinomialModel, NoteKind, Prediction, Residual, Robust, Role, Sandwich, Solver,
    ZeroInflated,
};

const COUNTS: [f64; 12] = [0.0, 0.0, 0.0, 2.0, 3.0, 7.0, 0.0, 0.0, 4.0, 9.0, 12.0, 23.0];
const GROUPS: [u8; 12] = [0, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1];

fn groups() -> Design<'static> {
    Design::builder(12).intercept().factor(&GROUPS, 2).build().unwrap()
}

fn counts() -> Data<'static> {
    Data::builder(groups()).response(&COUNTS).build().unwrap()
}

fn two_part() -> Data<'static> {
    Data::builder(groups()).zero_design(groups()).response(&COUNTS).build().unwrap()
}

#[track_caller]
fn assert_close(found: impl IntoIterator<Item = f64>, expected: &[f64]) {
    let found: Vec<_> = found.into_iter().collect();
    let close = found
        .iter()
        .zip(expected)
        .all(|(found, expected)| (found - expected).abs() < 1e-6 * (1.0 + expected.abs()));
    assert!(close && found.len() == expected.len(), "{found:?} against {expected:?}");
}

fn every_fit() -> Vec<(Fit, Data<'static>)> {
    let negative_binomial = CountDistribution::NegativeBinomial;
    vec![
        (Glm::new(Poisson, Log).fit(&counts()).unwrap(), counts()),
        (NegativeBinomialModel::new().fit(&counts()).unwrap(), counts()),
        (Hurdle::new(negative_binomial).fit(&two_part()).unwrap(), two_part()),
        (ZeroInflated::new(negative_binomial).fit(&two_part()).unwrap(), two_part()),
    ]
}

#[test]
fn a_saturated_model_reproduces_the_group_means() {
    for (fit, data) in every_fit() {
        let means = fit.predict(&data, Prediction::Response).unwrap();
        assert_close([means[0], means[11]], &[2.0, 8.0]);
        assert_close([fit.residuals(&data, Residual::Response).unwrap()[11]], &[15.0]);
        assert!(fit.converged() && fit.notes().is_empty());
    }
}

#[test]
fn probabilities_give_the_likelihood_the_mean_and_the_variance() {
    let support: Vec<f64> = (0..2000).map(f64::from).collect();
    for (fit, data) in every_fit() {
        let (table, tails) =
            (fit.probabilities(&data, &support).unwrap(), fit.tail_probabilities(&data).unwrap());
        assert_close([tails.iter().map(|row| row.at.ln()).sum()], &[fit.log_likelihood().unwrap()]);
        assert_close(
            [tails[9].below, tails[9].at],
            &[table.row(9).iter().take(9).sum(), table[[9, 9]]],
        );
        let moment = |power| {
            table
                .row(9)
                .iter()
                .zip(&support)
                .map(|(chance, count)| chance * (count - 8.0).powi(power))
                .sum()
        };
        assert_close(
            [0, 1, 2].map(moment),
            &[1.0, 0.0, fit.predict(&data, Prediction::Variance).unwrap()[9]],
        );
    }
}

#[test]
fn poisson_inference_has_closed_forms() {
    let (data, fit) = (counts(), Glm::new(Poisson, Log).fit(&counts()).unwrap());
    assert_close(fit.coefficients().to_vec(), &[2f64.ln(), 4f64.ln()]);
    assert_close(
        fit.covariance(),
        &[1.0 / 12.0, -1.0 / 12.0, -1.0 / 12.0, 1.0 / 12.0 + 1.0 / 48.0],
    );
    assert_close(fit.influence(&data, Influence::Leverage).unwrap(), &[1.0 / 6.0; 12]);
    assert_close(
        [fit.likelihood_ratio(&data, &[1]).unwrap()],
        &[fit.null_deviance().unwrap() - fit.deviance().unwrap()],
    );

    // The first group's squared residuals add up to 38.
    let error = |kind| fit.with_sandwich(&data, kind).unwrap().standard_errors()[0];
    assert_close(
        [Sandwich::Hc0, Sandwich::Hc3].map(error),
        &[38f64.sqrt() / 12.0, 38f64.sqrt() / 10.0],
    );

    let profile = fit.profile_intervals(&data, 0.95).unwrap()[0];
    let statistic = |limit: f64| 2.0 * (12.0 * (2f64.ln() - limit) - 12.0 + 6.0 * limit.exp());
    assert_close([profile.lower, profile.upper].map(statistic), &[3.841_458_820_694_124; 2]);
    let (wald, mean) = (
        fit.wald_intervals(0.9).unwrap()[0],
        fit.predict_intervals(&data, Prediction::Response, 0.9).unwrap()[0],
    );
    assert_close([mean.lower, mean.upper], &[wald.lower.exp(), wald.upper.exp()]);
}

#[test]
fn a_fit_predicts_from_another_form_of_its_design() {
    let years = Array1::from_shape_fn(12, |row| 2000.0 + row as f64);
    let design = Design::builder(12).intercept().column(&years).build().unwrap();
    let fit = Glm::new(Gaussian, Identity)
        .fit(&Data::builder(design).response(&COUNTS).build().unwrap())
        .unwrap();
    let (coefficients, covariance) = (fit.coefficients(), fit.covariance());

    // A sparse row with no intercept, which the fit's centring doesn't suit.
    let design = Design::builder(1).sparse(2, &[0, 1], &[1], &[3.0]).build().unwrap();
    let found = fit
        .predict_intervals(&Data::builder(design).build().unwrap(), Prediction::Link, 0.95)
        .unwrap()[0];
    assert_close(
        [found.estimate, found.standard_error],
        &[3.0 * coefficients[1], 3.0 * covariance[[1, 1]].sqrt()],
    );
}

#[test]
fn wide_designs_solve_their_normal_equations() {
    let x = Array2::from_shape_fn((600, 150).f(), |(i, j)| {
        (((i + 1) * (j + 2)) as f64).powf(1.5).sin()
    });
    let truth = Array1::linspace(-1.0, 1.0, 150);
    let data = Data::builder(Design::builder(600).matrix(x.view()).build().unwrap())
        .response(x.dot(&truth))
        .build()
        .unwrap();
    for solver in [Solver::Cholesky, Solver::Qr] {
        let fit = Glm::new(Gaussian, Identity).solver(solver).fit(&data).unwrap();
        assert_close(fit.coefficients().to_vec(), &truth.to_vec());
    }
}

#[test]
fn aliased_and_infinite_estimates_are_noted() {
    let design = Design::builder(12).intercept().column(&GROUPS).column(&GROUPS).build().unwrap();
    let events = [0, 1, 0, 1, 0, 1, 1, 1, 1, 1, 1, 1];
    let data = Data::builder(design).response(&events).build().unwrap();
    let fit = Glm::new(Binomial, Logit).fit(&data).unwrap();
    let notes: Vec<_> = fit.notes().iter().map(|note| (note.kind, note.columns.clone())).collect();
    assert_eq!(notes, [(NoteKind::Aliased, vec![2]), (NoteKind::Separation, vec![1])]);
    let limits = fit.profile_intervals(&data, 0.95).unwrap();
    assert!(
        limits[1].lower.is_finite() && limits[1].upper == f64::INFINITY && limits[2].lower.is_nan()
    );
}

#[test]
fn errors_are_typed() {
    let Err(Error::InvalidValues(found)) = Glm::new(Binomial, Logit).fit(&counts()) else {
        panic!("counts are no shares")
    };
    assert_eq!(
        (found.role, found.defect, found.rows, found.first_row),
        (Role::Response, Defect::Unsupported, 7, 3)
    );
    assert!(matches!(
        Data::builder(groups()).response(&[1.0]).build(),
        Err(Error::Size { expected: 12, found: 1, .. })
    ));
    assert!(matches!(Design::builder(12).factor(&GROUPS, 1).build(), Err(Error::InvalidData(_))));
    assert!(matches!(
        Glm::new(Poisson, Log).solver(Solver::Em).fit(&counts()),
        Err(Error::InvalidOption(_))
    ));
    assert!(matches!(
        Hurdle::new(CountDistribution::Poisson).fit(&counts()),
        Err(Error::InvalidData(_))
    ));

    let robust = Robust::new(Poisson, Log).fit(&counts()).unwrap();
    assert!(matches!(robust.dfbeta(&counts()), Err(Error::Unsupported(_))));
    let other_rows =
        Data::builder(groups()).response(&COUNTS).frequencies(&[2; 12]).build().unwrap();
    assert!(matches!(
        every_fit()[0].0.with_sandwich(&other_rows, Sandwich::Hc0),
        Err(Error::InvalidData(_))
    ));
}

#[test]
fn fits_models_and_data_cross_threads() {
    let (model, data) = (Glm::new(Poisson, Log), counts());
    let fit = std::thread::scope(|scope| scope.spawn(|| model.fit(&data)).join().unwrap()).unwrap();
    let rank = std::thread::scope(|scope| scope.spawn(|| fit.rank()).join().unwrap());
    assert_eq!(rank, 2);
}

#[cfg(feature = "serde")]
#[test]
fn a_fit_survives_serialisation() {
    for (fit, data) in every_fit() {
        let copy: Fit = serde_json::from_str(&serde_json::to_string(&fit).unwrap()).unwrap();
        let intervals =
            |fit: &Fit| fit.predict_intervals(&data, Prediction::Response, 0.95).unwrap();
        assert_eq!(intervals(&copy), intervals(&fit));
        assert_eq!((copy.aic(), copy.theta()), (fit.aic(), fit.theta()));
    }
}
