// Maps a pixel of the tile to the pixel of the image that it shows, under a pixel zoom. The host
// works out the mapping, so that it is the same on every route.

// The image column of each column of the tile, then the image row of each row.
@group(0) @binding(5) var<storage, read> zoom: array<i32>;

fn shown_pixel(output: vec2i) -> vec2i {
    return vec2(zoom[output.x], zoom[i32(params.tile_size.x) + output.y]);
}
