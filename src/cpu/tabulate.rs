//! Replaces the operations on a narrow integer by a lookup table.
//!
//! However many stages follow, a 5-bit field has only 32 values. The table is filled by running the
//! operations that it replaces, so it changes no result.

use super::{
    blocks,
    list::{Id, List, Node},
    op::{Op, Table},
    simplify,
};

const MOST_ENTRIES: u64 = 1 << 16;

/// Replaces by a lookup whatever costs more and depends on one narrow integer alone.
pub fn tabulate(mut list: List, most_entries: u64) -> List {
    let keys = keys(&list, most_entries.min(MOST_ENTRIES));
    let mut tables = Vec::new();
    // This works backwards from the end, so that each table takes in as much as it can.
    let mut is_used = vec![false; keys.len()];
    list.words.iter().for_each(|word| is_used[word.0] = true);
    let mut lookups = Vec::new();
    for id in list.ids().rev() {
        if !is_used[id.0] {
            continue;
        }
        let lookup = keys[id.0].and_then(|key| lookup(&list, key, id, &mut tables));
        let inputs = &lookup.as_ref().unwrap_or(&list[id]).inputs;
        inputs.iter().for_each(|input| is_used[input.0] = true);
        lookups.extend(lookup.map(|lookup| (id, lookup)));
    }
    if lookups.is_empty() {
        return list;
    }
    lookups.into_iter().for_each(|(id, lookup)| list.nodes[id.0] = lookup);
    simplify::simplify(&list)
}

/// How many values a register can have, if they start at 0.
fn entries(list: &List, id: Id) -> Option<usize> {
    let range = simplify::range(list, id).filter(|range| *range.start() == 0)?;
    usize::try_from(*range.end() + 1).ok()?.checked_next_power_of_two()
}

/// For each register, the earliest narrow integer that decides it.
fn keys(list: &List, most_entries: u64) -> Vec<Option<Id>> {
    let mut keys: Vec<Option<Id>> = Vec::with_capacity(list.nodes.len());
    for id in list.ids() {
        let mut of_inputs = list[id].inputs.iter().map(|input| keys[input.0]);
        let shared =
            of_inputs.next().flatten().filter(|&key| of_inputs.all(|other| other == Some(key)));
        let pays = |entries: usize| entries as u64 <= most_entries;
        keys.push(shared.or(entries(list, id).is_some_and(pays).then_some(id)));
    }
    keys
}

/// The lookup that gives `result` from `key`, if that is cheaper than the operations between them.
/// Channels that go through the same operations share one of `tables`.
fn lookup(list: &List, key: Id, result: Id, tables: &mut Vec<(Vec<Node>, Table)>) -> Option<Node> {
    let (between, entries) = (list.part(key, result), entries(list, key)?);
    if between.cost_of_operations() <= Op::lookup_cost(entries) {
        return None;
    }
    let is_same =
        |(nodes, table): &&(_, Table)| *nodes == between.nodes && table.entries() == entries;
    let table = tables.iter().find(is_same).map(|(_, table)| table.clone()).unwrap_or_else(|| {
        let words = blocks::tabulated(&between, entries).into();
        let table =
            Table { words, holds_doubles: list[result].op.gives_doubles(), is_clamped: false };
        tables.push((between.nodes, table.clone()));
        table
    });
    Some(Node::new(Op::Lookup(table), [key]))
}
