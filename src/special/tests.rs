use super::continuous::{chi_square_tail, f_tail, student_tail};
use super::*;

fn ours(function: &str, arguments: &[f64]) -> Vec<f64> {
    let both = |tails: Tails| vec![tails.lower, tails.upper];
    match (function, arguments) {
        ("gamma_terms", &[theta, y]) => Shape::new(theta, Shape::FEW_TABULATED).terms(y).to_vec(),
        ("gamma_tails", &[shape, x]) => both(gamma_tails(shape, x)),
        ("beta_tails", &[a, b, p]) => both(beta_tails(a, b, p, 1.0 - p)),
        ("ln_normal_cdf", &[x]) => ln_normal_cdf(x).to_vec(),
        ("normal_quantile", &[p]) => vec![normal_quantile(p)],
        ("student_tail", &[x, freedom]) => vec![student_tail(x, freedom)],
        ("inverse_gaussian_tails", &[relative, spread]) => {
            both(inverse_gaussian_tails(relative, spread))
        }
        ("compound_gamma_tails", &[mean, shape, x]) => both(compound_gamma_tails(mean, shape, x)),
        _ => panic!("there is no {function}"),
    }
}

/// `tests/reference/special.py` writes the table.
#[test]
fn functions_agree_with_mpmath() {
    let numbers = |text: &str| -> Vec<f64> {
        text.split(' ').map(|number| number.parse().unwrap()).collect()
    };
    for line in include_str!("reference.txt").lines() {
        let fields: Vec<_> = line.split(" | ").collect();
        let (found, expected) = (ours(fields[0], &numbers(fields[1])), numbers(fields[2]));
        // The gamma terms are added to a likelihood, so only their absolute error matters.
        let floor = if fields[0] == "gamma_terms" { 1e-2 } else { 0.0 };
        assert_eq!(found.len(), expected.len());
        for (found, expected) in found.iter().zip(expected) {
            assert!(
                (found - expected).abs() <= 1e-10 * (expected.abs() + floor),
                "{line}: found {found}"
            );
        }
    }
}

#[test]
fn a_long_table_agrees_with_the_series() {
    for theta in [0.01, 3.0, 1e6] {
        let count = Shape::MOST_TABULATED;
        let [tabulated, direct] =
            [count, 0].map(|length| Shape::new(theta, length).terms(count as f64));
        for (tabulated, direct) in tabulated.iter().zip(direct) {
            assert!((tabulated - direct).abs() < 1e-10 * (1.0 + direct.abs()));
        }
    }
}

#[test]
fn test_distributions_match_closed_forms() {
    for x in [0.01, 1.0, 30.0, 900.0] {
        assert!((chi_square_tail(x, 2.0) / (-0.5 * x).exp() - 1.0).abs() < 1e-12);
        assert!((f_tail(x, 2.0, 2.0) * (1.0 + x) - 1.0).abs() < 1e-12);
    }
    for probability in [1e-9, 0.025, 0.7] {
        let cauchy = -(std::f64::consts::PI * probability).tan().recip();
        assert!((student_quantile(probability, 1.0) / cauchy - 1.0).abs() < 1e-12);
    }
}

#[test]
fn tails_and_partial_moments_are_sums_of_probabilities() {
    let binomial = Discrete::Binomial { trials: 12.0, success: 0.3, failure: 0.7 };
    for distribution in [Discrete::count(4.2, f64::INFINITY), Discrete::count(4.2, 0.7), binomial] {
        let mut sums = [0.0; 3];
        for count in (0..15).map(f64::from) {
            let (probability, residual) =
                (distribution.probability(count), count - distribution.mean());
            let terms = [1.0, residual, residual * residual - distribution.variance()];
            sums.iter_mut().zip(terms).for_each(|(sum, term)| *sum += term * probability);
            let (first, second) = distribution.partial_moments(count);
            for (found, sum) in [distribution.tails(count).lower, first, second].iter().zip(sums) {
                assert!((found - sum).abs() < 1e-12, "{distribution:?} at {count}");
            }
        }
    }
}
