//! The `labarc` command.

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let file = h5lite::File::open(std::env::args().nth(2).ok_or("usage: labarc digest FILE")?)?;
    for line in file.digest() {
        println!("{}", serde_json::to_string(&line)?);
    }
    Ok(())
}
