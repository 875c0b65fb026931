//! The fused pass against plain loops over a design that is written out.

use ndarray::{Array1, Array2, s};

use super::*;
use crate::design::Design;
use crate::family::Poisson;
use crate::kernel::on_every_instruction_set;
use crate::likelihood::{GlmLikelihood, Information};
use crate::link::Log;

#[test]
fn every_kind_of_column_on_every_instruction_set() {
    let (rows, width) = (700, 14);
    let numbers = Array2::from_shape_fn((rows, 5), |(i, j)| ((i * (j + 2)) as f64).sin());
    let (few, many) = (
        Array1::from_shape_fn(rows, |i| (i % 3) as u8),
        Array1::from_shape_fn(rows, |i| (i * 7 % 4) as i64),
    );
    // Row `i` of the sparse part has its first `i % 3` columns.
    let pointers: Vec<usize> = (0..=rows).map(|i| i / 3 * 3 + usize::from(i % 3 == 2)).collect();
    let indices: Vec<u32> = (0..rows).flat_map(|i| 0..i as u32 % 3).collect();
    let entries = vec![0.5f32; indices.len()];
    let design = Design::builder(rows).intercept().matrix(numbers.view()).factor(&few, 3);
    let design = design
        .slopes(&many, 0..4, numbers.column(0))
        .sparse(2, &pointers, &indices, &entries)
        .build()
        .unwrap();
    let written = Array2::from_shape_fn((rows, width), |(i, j)| match j {
        0 => 1.0,
        1..6 => numbers[[i, j - 1]],
        6..8 => f64::from(usize::from(few[i]) == j - 5),
        8..12 => f64::from(many[i] as usize == j - 8) * numbers[[i, 0]],
        _ => 0.5 * f64::from(j - 12 < i % 3),
    });

    let (counts, weights) = (many.mapv(|code| code as f64), few.mapv(f64::from));
    let data = Data::builder(design)
        .response(&counts)
        .weights(&weights)
        .offset(numbers.column(1))
        .build()
        .unwrap();
    let parameters = Array1::from_shape_fn(width + 1, |j| 0.2 * (j as f64).cos());
    let means = (written.dot(&parameters.slice(s![..width])) + numbers.column(1)).mapv(f64::exp);
    let score = written.t().dot(&(&weights * (&counts - &means)));
    let information = (&written.t() * &(&weights * &means)).dot(&written);

    let likelihood = Likelihood::Glm(GlmLikelihood::new(Poisson, Log), Information::Expected);
    let pass = Pass::new(likelihood, Arc::new(Basis::identity(vec![width])), parameters.to_vec());
    let pass = Pass { parts: [true, false, false], want: Want::Information, ..pass };
    on_every_instruction_set(|| {
        let sums =
            InMemory::new([&data]).sums(&pass, &Context::new(Some(1), None)).unwrap().finish();
        assert!(
            sums.score.iter().zip(&score).all(|(found, expected)| (found - expected).abs() < 1e-10)
        );
        assert!(
            (&sums.matrix.slice(s![..width, ..width]) - &information)
                .iter()
                .all(|error| error.abs() < 1e-10)
        );
    });
}

#[test]
fn shelved_blocks_serve_only_their_own_rows_and_basis() {
    let likelihood = Likelihood::Glm(GlmLikelihood::new(Poisson, Log), Information::Expected);
    let context = Context::new(Some(1), None);
    let pass_with = |factor: f64| {
        let basis = Basis { factors: vec![factor, 1.0], ..Basis::identity(vec![1]) };
        let pass = Pass::new(likelihood.clone(), Arc::new(basis), vec![0.0; 2]);
        Pass { parts: [true, false, false], ..pass }
    };
    let passes = [(1.0, pass_with(1.0)), (0.5, pass_with(0.5))];
    // The last block shrinks and grows, and weights come and go.
    for (rows, value, weight) in [(600, 1.0, 1.0), (600, 2.0, 1.0), (70, 3.0, 2.0), (515, 4.0, 1.0)]
    {
        let design = Design::builder(rows).column(vec![value; rows]).build().unwrap();
        let data = Data::builder(design).response(vec![3.0; rows]);
        let data = if weight == 1.0 { data } else { data.weights(vec![weight; rows]) };
        let data = data.build().unwrap();
        let source = InMemory::new([&data]);
        for (factor, pass) in [0, 0, 1, 1, 0].map(|index| &passes[index]) {
            let score = source.sums(pass, &context).unwrap().score[0];
            let expected = 2.0 * rows as f64 * weight * value * factor;
            assert!((score - expected).abs() < 1e-9, "{score} for {expected}");
        }
    }
}
