//! A classic GL 1.x exercise, ported call for call: a chequerboard by `glDrawPixels`, a zoomed and
//! tinted `glCopyPixels`, bitmap text from display lists, and a `glReadPixels` screenshot. The C
//! is in the comments.
//!
//! `cargo run --example classic_gl -- [FOLDER]` writes `classic.png`.

use std::path::PathBuf;

use pixfer::{Engine, gl, image::RgbImage, wgpu::TextureFormat};

const WIDTH: u32 = 250;
const HEIGHT: u32 = 120;

/// G and L, 8x8, bottom row first.
const GLYPHS: [[u8; 8]; 2] = [
    [0x3c, 0x66, 0xc3, 0xcf, 0xc0, 0xc0, 0x66, 0x3c],
    [0xfe, 0xfe, 0xc0, 0xc0, 0xc0, 0xc0, 0xc0, 0xc0],
];

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let folder = PathBuf::from(std::env::args().nth(1).unwrap_or_default());
    // glutInitWindowSize(WIDTH, HEIGHT); glutCreateWindow("classic");
    let engine = Engine::headless().unwrap_or_else(|_| Engine::host());
    let window = engine.create_raster(TextureFormat::Bgra8Unorm, WIDTH, HEIGHT)?;
    let mut gl = gl::Context::new(&engine, gl::Framebuffer::new().color(&window));

    // glPixelStorei(GL_UNPACK_ALIGNMENT, 1);
    gl.pixel_store_i(gl::UNPACK_ALIGNMENT, 1)?;
    // font = glGenLists(2);
    let font = gl.gen_lists(2)?;
    for (list, glyph) in (font..).zip(&GLYPHS) {
        // glNewList(list, GL_COMPILE); glBitmap(8, 8, 0, 0, 10, 0, glyph); glEndList();
        gl.new_list(list, gl::COMPILE)?;
        gl.bitmap(8, 8, 0.0, 0.0, 10.0, 0.0, glyph)?;
        gl.end_list()?;
    }

    let board: Vec<u8> =
        (0..64 * 64).map(|n| if (n / 8 + n / 512) % 2 == 0 { 60 } else { 230 }).collect();
    // glWindowPos2i(10, 10); glDrawPixels(64, 64, GL_LUMINANCE, GL_UNSIGNED_BYTE, board);
    gl.window_pos_2i(10, 10)?;
    gl.draw_pixels(64, 64, gl::LUMINANCE, gl::UNSIGNED_BYTE, &board)?;

    // glColor3f(1, 0.8, 0); glWindowPos2i(10, 80); glCallList(font); glCallList(font + 1);
    gl.color_4f(1.0, 0.8, 0.0, 1.0)?;
    gl.window_pos_2i(10, 80)?;
    gl.call_list(font)?;
    gl.call_list(font + 1)?;

    // glPixelZoom(2.25, -1.25); glPixelTransferf(GL_RED_SCALE, 0.3);
    gl.pixel_zoom(2.25, -1.25)?;
    gl.pixel_transfer_f(gl::RED_SCALE, 0.3)?;
    // glWindowPos2i(95, 110); glCopyPixels(10, 10, 64, 80, GL_COLOR);
    gl.window_pos_2i(95, 110)?;
    gl.copy_pixels(10, 10, 64, 80, gl::COLOR)?;
    gl.pixel_transfer_f(gl::RED_SCALE, 1.0)?;

    let mut screenshot = RgbImage::new(WIDTH, HEIGHT);
    // glPixelStorei(GL_PACK_ALIGNMENT, 1); glPixelStorei(GL_PACK_INVERT_MESA, GL_TRUE);
    gl.pixel_store_i(gl::PACK_ALIGNMENT, 1)?;
    gl.pixel_store_i(gl::PACK_INVERT_MESA, true)?;
    // glReadPixels(0, 0, WIDTH, HEIGHT, GL_RGB, GL_UNSIGNED_BYTE, screenshot);
    gl.read_pixels(
        0,
        0,
        WIDTH as i32,
        HEIGHT as i32,
        gl::RGB,
        gl::UNSIGNED_BYTE,
        &mut *screenshot,
    )?;
    screenshot.save(folder.join("classic.png"))?;
    println!("wrote classic.png");
    Ok(())
}
