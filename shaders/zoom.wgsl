// Which pixel of the filtered image a pixel of the tile shows, under a pixel zoom.

// The image column of each column of the tile, then the image row of each row.
@group(0) @binding(5) var<storage, read> zoom: array<i32>;

fn shown_pixel(output: vec2i) -> vec2i {
    return vec2(zoom[output.x], zoom[i32(params.tile_size.x) + output.y]);
}
