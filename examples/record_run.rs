//! Records a short heating run as a bundle, and reads it back.
//!
//! Usage: `cargo run --example record_run -- runs/first`

use std::error::Error;
use std::io::Write;

use labarc_schemas::bundle::manifest::{Camera, CameraKind};
use labarc_schemas::bundle::{
    Bundle, DeviceRecord, DeviceStatus, Event, Filter, Frame, Health, Level, Manifest, RunStatus, Scalar,
    Writer,
};

fn main() -> Result<(), Box<dyn Error>> {
    let path = std::env::args_os().nth(1).ok_or("name the folder to create")?;
    let run = Writer::create(&path, Manifest::new("first", "PMMA-7", "ada", "ramp"))?;
    run.snapshot("method.toml", "name = \"ramp\"\n")?;
    run.add_camera(Camera::new("top", "webcam", CameraKind::Visible))?;
    run.video("top")?.write_all(b"an encoder would write here")?;
    run.event(Event::new(0, Level::Info, "procedure:ramp", "ramp.started", "heating at 5 K/s"))?;
    run.status(DeviceStatus::new(0, "watlow", "heater", Health::Ok))?;

    for step in 0..20 {
        // A real rig would take the time from `run.now()`.
        let (time, degrees) = (i64::from(step) * 500_000_000, 20.0 + 2.5 * f64::from(step));
        let mut reading = Scalar::new(time, "heater.pv", degrees, "degC");
        reading.source_record_id =
            Some(run.record(DeviceRecord::new(time, "watlow", "heater").with("pv", degrees))?);
        run.scalar(reading)?;
        run.frame(Frame::new(time, "top"))?;
    }
    println!("sealed and verified: {}", run.finish(RunStatus::Completed, None)?.report.is_ok());

    for channel in Bundle::open(&path)?.channels(&Filter::new())? {
        println!("{}: {} readings in {:?}", channel.name, channel.rows, channel.range);
    }
    Ok(())
}
