//! Overdispersed counts with an exposure, from columns and factor codes.

use glmkit::{Data, Design, NegativeBinomialModel, Sandwich};

fn main() -> glmkit::Result<()> {
    // Made-up insect counts in traps at three sites.
    let insects = [3, 0, 11, 6, 2, 19, 14, 41, 8, 25, 5, 52, 1, 9, 0, 4, 13, 2];
    let site = [0u8, 0, 0, 0, 0, 0, 1, 1, 1, 1, 1, 1, 2, 2, 2, 2, 2, 2];
    let warmth = [12, 14, 17, 13, 18, 21, 15, 19, 16, 13, 12, 20, 14, 15, 13, 19, 21, 17];
    let log_nights: Vec<f64> = (0..18).map(|trap| f64::from(2 + trap % 2).ln()).collect();

    let design =
        Design::builder(insects.len()).intercept().column(&warmth).factor(&site, 3).build()?;
    let data = Data::builder(design).response(&insects).offset(&log_nights).build()?;
    let fit = NegativeBinomialModel::new().fit(&data)?;
    fit.notes().iter().for_each(|note| println!("note: {note}"));

    println!("{:10} {:>10} {:>8} {:>8}", "", "rate ratio", "2.5%", "97.5%");
    for (name, interval) in
        ["intercept", "warmth", "site 1", "site 2"].iter().zip(fit.profile_intervals(&data, 0.95)?)
    {
        let [estimate, lower, upper] =
            [interval.estimate, interval.lower, interval.upper].map(f64::exp);
        println!("{name:10} {estimate:10.3} {lower:8.3} {upper:8.3}");
    }
    println!("theta: {:.3?}", fit.theta());
    println!("model's errors:  {:.3}", fit.standard_errors());
    println!("sandwich errors: {:.3}", fit.with_sandwich(&data, Sandwich::Hc3)?.standard_errors());
    Ok(())
}
