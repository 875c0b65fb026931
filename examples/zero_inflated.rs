//! Counts with excess zeros, from an `ndarray` matrix, and predictions for new rows.

use glmkit::ndarray::{Array2, array};
use glmkit::{CountDistribution, Data, DataBuilder, Design, Prediction, ZeroInflated};

/// Both columns predict the catch, and the second predicts who doesn't fish at all.
fn describe(visitors: &Array2<f64>) -> glmkit::Result<DataBuilder<'_>> {
    let counts = Design::builder(visitors.nrows()).intercept().matrix(visitors.view()).build()?;
    let zeros = Design::builder(visitors.nrows()).intercept().column(visitors.column(1)).build()?;
    Ok(Data::builder(counts).zero_design(zeros))
}

fn main() -> glmkit::Result<()> {
    // Made-up parties at a lake: their adults, their children, and the fish that they caught.
    let visitors =
        Array2::from_shape_fn((24, 2), |(row, column)| [1 + row % 4, row / 8][column] as f64);
    let fish = [2, 3, 6, 9, 0, 4, 5, 12, 1, 0, 4, 0, 2, 3, 0, 8, 0, 0, 3, 0, 0, 2, 0, 7];

    let fit = ZeroInflated::new(CountDistribution::Poisson)
        .fit(&describe(&visitors)?.response(&fish).build()?)?;
    fit.notes().iter().for_each(|note| println!("note: {note}"));
    println!("coefficients: {:.3}", fit.coefficients());
    println!("errors:       {:.3}", fit.standard_errors());

    let parties = array![[2.0, 0.0], [2.0, 2.0]];
    let new = describe(&parties)?.build()?;
    println!("expected catch:       {:.2}", fit.predict(&new, Prediction::Response)?);
    println!("chance of no fishing: {:.2}", fit.predict(&new, Prediction::Zero)?);
    println!("chances of 0 to 3 fish:\n{:.2}", fit.probabilities(&new, &[0.0, 1.0, 2.0, 3.0])?);
    Ok(())
}
