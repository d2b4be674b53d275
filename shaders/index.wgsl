// The stages that work on colour and stencil indices: shift, offset and maps.

fn source_index(at: vec2i) -> u32 {
    return decode_index(source_codes(at), at);
}

fn shift_index(index: u32, slots: Slots) -> u32 {
    let amount = params.values[slots.values].x;
    let offset = params.values[slots.values].y;
    // One of the two amounts is negative and gives 0, unless both are 0.
    let shifted = shift_left(vec4(index), vec4(amount)) | shift_right(vec4(index), vec4(0u - amount));
    return shifted.x + offset;
}

fn map_index(index: u32, slots: Slots) -> u32 {
    return tables[slots.table * TABLE_SIZE + (index & params.values[slots.values].x)].x;
}

// Looks each component up in its own column of a table.
fn table_entries(table: u32, entries: vec4u) -> vec4f {
    let at = entries + table * TABLE_SIZE;
    return bitcast<vec4f>(vec4(tables[at.r].r, tables[at.g].g, tables[at.b].b, tables[at.a].a));
}

fn index_to_color(index: u32, slots: Slots) -> vec4f {
    return bitcast<vec4f>(tables[slots.table * TABLE_SIZE + (index & params.values[slots.values].x)]);
}
