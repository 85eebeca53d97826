//! Prints the parameters of the best model for each set of data in a fit archive.
//!
//! Usage: `cargo run --example best_fits -- samples/fit/v7-mixed-releases.fit.h5`

use std::error::Error;

use labarc_schemas::fit::{Archive, FitType, Metric, Query, group_by_data, rank};

fn main() -> Result<(), Box<dyn Error>> {
    let archive = Archive::open(std::env::args_os().nth(1).ok_or("name a fit archive")?)?;
    let fits = archive.fits(&Query::new().fit_type(FitType::Baseline));
    for group in group_by_data(&fits)? {
        let rivals = Vec::from_iter(group.into_iter().map(|index| fits[index]));
        let best = rivals[rank(&rivals, Metric::Chi2RedRaw)?.ranks[0].index];
        println!("The best of {} is the {best}", rivals.len());
        for estimate in best.estimates()? {
            println!("  {} = {}", estimate.name, estimate.value);
        }
    }
    Ok(())
}
