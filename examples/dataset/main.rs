//! Renders a dataset from four cameras, with colour, depth in millimetres and object IDs for each frame.
//!
//! `cargo run --release --example dataset -- [FOLDER [FRAMES [WIDTH HEIGHT]]]` writes into `FOLDER/dataset`.

mod rig;

use pixfer::{ClipPlanes, Depths, Engine, Ids, InFlight, Saver, Screenshot, Ticket};

fn main() -> anyhow::Result<()> {
    let engine = Engine::headless()?;
    let rig = rig::Rig::from_arguments(&engine)?;

    engine.set_staging_limit(1 << 30); // four 1080p cameras hold 100 MB for each frame in flight
    let millimetres = Depths::millimetres(ClipPlanes::perspective(rig::NEAR, rig::FAR));
    let (mut in_flight, mut saver) = (InFlight::new(3), Saver::new());
    for frame in 0..rig.frames {
        let (mut encoder, mut tickets) = (rig.render(frame), Vec::new());
        for (number, camera) in rig.cameras.iter().enumerate() {
            let color = engine.record_fetch(&mut encoder, &camera.color, &Screenshot::new())?;
            let depth = engine.record_fetch(&mut encoder, &camera.depth, &millimetres)?;
            let ids = engine.record_fetch(&mut encoder, &camera.ids, &Ids::new())?;
            tickets.push(color.and(depth).and(ids).tagged(rig.file_name(frame, number)));
        }
        rig.queue.submit([encoder.finish()]);
        let earlier = in_flight.push(Ticket::all(tickets))?;
        let rest = if frame + 1 == rig.frames { in_flight.pop_all()? } else { vec![] };
        for (name, ((color, depth), ids)) in earlier.into_iter().chain(rest).flatten() {
            saver.save(color, name.with_extension("color.png"))?;
            saver.save(depth, name.with_extension("depth.png"))?;
            saver.save(ids, name.with_extension("ids.npy"))?;
        }
    }
    Ok(saver.finish()?)
}
