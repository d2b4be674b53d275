// Which pixel of the filtered image a pixel of the tile shows, when they are one to one.

fn shown_pixel(output: vec2i) -> vec2i {
    return params.shown_first + output * vec2(COLUMN_STEP, params.shown_step.y);
}
