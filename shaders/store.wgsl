// Finished texels into a storage texture. `gpu::variant` supplies its type and `store_texel`.

@group(0) @binding(4) var storage_target: StorageTarget;

@compute @workgroup_size(GROUP_WIDTH, GROUP_HEIGHT)
fn store_texels(@builtin(global_invocation_id) id: vec3u) {
    let at = vec2i(id.xy) + params.target_corner;
    if all(id.xy < params.tile_size) && !is_skipped(at) {
        store_texel(at);
    }
}
