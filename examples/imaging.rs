//! The imaging stages on the sample picture: the original, then a blur, edges through a colour
//! table, and a sepia matrix.
//!
//! `cargo run --example imaging -- [FOLDER]` writes `imaging.png`.

use std::path::PathBuf;

use pixfer::{
    BaseFormat, Border, ColorTable, Draw, Engine, Filter, Format, Route, Screenshot, TableStage,
    Transfer, image, wgpu::TextureFormat,
};

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = PathBuf::from(std::env::args().nth(1).unwrap_or_default());
    let engine = Engine::headless()?.with_route(Route::Gpu);
    let picture = image::load_from_memory(include_bytes!("../samples/scene.png"))?.into_rgb8();
    let (width, height) = picture.dimensions();

    let taps =
        [1.0, 10.0, 45.0, 120.0, 210.0, 252.0, 210.0, 120.0, 45.0, 10.0, 1.0].map(|n| n / 1024.0);
    let blur = Filter::separable(BaseFormat::Luminance, &taps, &taps)?.border(Border::Replicate);
    let laplacian = [-1.0, -1.0, -1.0, -1.0, 8.0, -1.0, -1.0, -1.0, -1.0];
    let edges = Filter::new(BaseFormat::Luminance, 3, 3, &laplacian)?.border(Border::Replicate);
    let ink = ColorTable::new(BaseFormat::Luminance, &[1.0, 0.4, 0.1, 0.0])?;
    let sepia = [
        [0.393, 0.349, 0.272, 0.0],
        [0.769, 0.686, 0.534, 0.0],
        [0.189, 0.168, 0.131, 0.0],
        [0.0, 0.0, 0.0, 1.0],
    ];
    let panels = [
        ([0, 0], Transfer::new()),
        ([width, 0], Transfer::new().filter(blur)),
        ([0, height], Transfer::new().filter(edges).color_table(TableStage::PostConvolution, ink)),
        ([width, height], Transfer::new().color_matrix(sepia)),
    ];

    let sheet = engine.create_raster(TextureFormat::Rgba8Unorm, 2 * width, 2 * height)?;
    for (corner, transfer) in panels {
        let draw = Draw::frame(Format::Rgb, width, height).position(corner.map(|at| at as f32));
        engine.draw(&sheet, &draw.transfer(transfer), picture.as_raw())?;
    }
    engine
        .fetch(&sheet, &Screenshot::new().transparent(true).straight_alpha(true))?
        .save(folder.join("imaging.png"))?;
    println!("wrote imaging.png");
    Ok(())
}
