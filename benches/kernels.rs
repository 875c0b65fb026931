//! The kernels on one block of rows, and whole fits whose time is that of a factorisation.

use std::hint::black_box;

use criterion::{BenchmarkId, Criterion, Throughput};
use glmkit::family::Poisson;
use glmkit::link::Log;
use glmkit::{Data, Design, Glm};

// The kernels are private, so they are compiled in here, with the names that they look for.
#[allow(dead_code, unused_imports)]
#[path = "../src/kernel/mod.rs"]
mod kernel;
use glmkit as error;
#[allow(unused_imports)]
use glmkit::Error;
use kernel::{BLOCK, Lane, combine, cross_products, exp, ln, ln_1p, map_rows};

fn lanes(count: usize) -> Vec<Lane> {
    let lane = |index: usize| {
        let mut lane = Lane::default();
        (0..BLOCK).for_each(|row| lane[row] = 1.5 + ((row * (index + 1)) as f64).sin());
        lane
    };
    (0..count).map(lane).collect()
}

fn elementary(criterion: &mut Criterion) {
    let (x, mut y) = (black_box(lanes(1).remove(0)), Lane::default());
    let mut group = criterion.benchmark_group("elementary");
    group.throughput(Throughput::Elements(BLOCK as u64));
    macro_rules! beside_the_standard_library {
        ($($function:ident)*) => {$(
            group.bench_function(stringify!($function), |bencher| {
                bencher.iter(|| map_rows!(BLOCK, [black_box(&mut y)], |row, _| [$function(x[row])]));
            });
            group.bench_function(concat!("std ", stringify!($function)), |bencher| {
                bencher.iter(|| black_box(&mut y).iter_mut().zip(x.iter()).for_each(|(y, x)| *y = x.$function()));
            });
        )*};
    }
    beside_the_standard_library!(exp ln ln_1p);
}

/// Throughput is in floating-point operations.
fn products(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("products");
    for width in [4, 11, 31, 301] {
        let (x, coefficients) = (lanes(width), vec![1e-3; width]);
        let (mut total, mut scratch, mut sums) =
            (Lane::default(), Vec::new(), vec![0.0; width * width]);
        group.throughput(Throughput::Elements((2 * BLOCK * width) as u64));
        group.bench_function(BenchmarkId::new("predictor", width), |bencher| {
            bencher.iter(|| combine(BLOCK, &x, &coefficients, black_box(&mut total)));
        });
        group.throughput(Throughput::Elements((BLOCK * width * (width + 1)) as u64));
        group.bench_function(BenchmarkId::new("cross", width), |bencher| {
            bencher
                .iter(|| cross_products(BLOCK, &x[0], &x, &x, &mut scratch, black_box(&mut sums)));
        });
    }
}

/// A factor with ten rows to a level. Compare it with and without the `lapack` feature.
fn factorisations(criterion: &mut Criterion) {
    let mut group = criterion.benchmark_group("factorisations");
    group.sample_size(10);
    for levels in [100, 500, 2000] {
        let rows = 10 * levels;
        let codes: Vec<usize> = (0..rows).map(|row| row % levels).collect();
        let counts: Vec<usize> = (0..rows).map(|row| 1 + row % 7).collect();
        let design = Design::builder(rows).intercept().factor(&codes, levels).build().unwrap();
        let data = Data::builder(design).response(&counts).build().unwrap();
        group.bench_function(BenchmarkId::from_parameter(levels), |bencher| {
            bencher.iter(|| Glm::new(Poisson, Log).fit(&data).unwrap());
        });
    }
}

fn main() {
    let mut criterion = Criterion::default().configure_from_args();
    elementary(&mut criterion);
    products(&mut criterion);
    factorisations(&mut criterion);
}
