// Maps a pixel of the tile to the pixel of the image that it shows, when there is no zoom.
// `zoom.wgsl` takes this file's place when there is.

fn shown_pixel(output: vec2i) -> vec2i {
    return params.shown_first + output * vec2(COLUMN_STEP, params.shown_step.y);
}
