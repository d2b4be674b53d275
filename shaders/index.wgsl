// Colour and stencil indices: shift, offset and maps.

fn source_index(at: vec2i) -> u32 {
    let stored = vec4(decode_index(source_codes(at), at));
    // One of the two amounts is negative and gives 0, unless both are 0.
    let amount = bitcast<u32>(params.index_shift);
    let shifted = shift_left(stored, vec4(amount)) | shift_right(stored, vec4(0u - amount));
    let index = shifted.x + params.index_offset;
    if INDEX_MAP {
        return tables[index & params.index_mask].x;
    }
    return index;
}

// Entry `entries[lane]` of each lane of a table.
fn table_entries(table: u32, entries: vec4u) -> vec4f {
    let at = entries + table * TABLE_SIZE;
    return bitcast<vec4f>(vec4(tables[at.r].r, tables[at.g].g, tables[at.b].b, tables[at.a].a));
}

fn index_to_color(index: u32) -> vec4f {
    return table_entries(0u, vec4(index) & vec4u(params.table_last[0]));
}
