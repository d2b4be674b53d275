//! Shrinks a failing case. It tries simpler versions one after another, and keeps each that still
//! fails, so that the saved case is easy to read.

use super::Failure;
use crate::case::{args::Arg, model::Case};

/// Each attempt may compile a shader.
const MAX_ATTEMPTS: usize = 400;

pub async fn shrink(
    mut failure: Failure,
    still_fails: impl AsyncFn(Case) -> Option<Failure>,
) -> Failure {
    // After a success the search goes on from the same place, and wraps round once more.
    let (mut next, mut misses) = (0, 0);
    for _ in 0..MAX_ATTEMPTS {
        let mut candidates = simplifications(&failure.case.0);
        if misses >= candidates.len() {
            break;
        }
        next %= candidates.len();
        match still_fails(candidates.swap_remove(next)).await {
            Some(smaller) => (failure, misses) = (smaller, 0),
            None => (next, misses) = (next + 1, misses + 1),
        }
    }
    failure
}

/// Every case that is one step simpler, the boldest steps first.
fn simplifications(case: &Case) -> Vec<Case> {
    let mut all = Vec::new();
    let mut add = |change: &dyn Fn(&mut Case)| {
        let mut simpler = case.clone();
        change(&mut simpler);
        if simpler != *case {
            all.push(simpler);
        }
    };
    for n in (0..case.calls.len()).rev() {
        add(&|case| drop(case.calls.remove(n)));
    }
    for slot in 0..5 {
        add(&|case| *case.framebuffer.slots()[slot] = None);
    }
    for slot in 0..5 {
        add(&|case| {
            case.framebuffer.slots()[slot]
                .iter_mut()
                .for_each(|buffer| (buffer.texture, buffer.in_buffer) = (None, None))
        });
    }
    add(&|case| case.conversion = None);
    add(&|case| case.resize = None);
    add(&|case| case.tickets = false);
    add(&|case| case.tiled = false);
    let (width, height) = (case.framebuffer.width, case.framebuffer.height);
    for (width, height) in [(width.div_ceil(2), height), (width, height.div_ceil(2))] {
        add(&|case| crop(case, width, height));
    }
    for (n, call) in case.calls.iter().enumerate() {
        for (at, arg) in call.args.iter().enumerate() {
            if let Arg::Number(number) = *arg {
                add(&|case| case.calls[n].args[at] = Arg::Number((number / 2.0).trunc()));
            }
        }
        add(&|case| {
            case.calls[n].memory.iter_mut().for_each(|memory| memory.0.truncate(memory.0.len() / 2))
        });
    }
    all
}

/// Keeps the framebuffer's bottom left corner, which GL's coordinates count from.
fn crop(case: &mut Case, width: u32, height: u32) {
    let framebuffer = &mut case.framebuffer;
    let (old_width, old_height) = (framebuffer.width as usize, framebuffer.height as usize);
    for buffer in framebuffer.slots().into_iter().flatten() {
        let texel = buffer.format.0.encoding().bytes();
        let rows = buffer.data.0.chunks(old_width * texel).skip(old_height - height as usize);
        buffer.data.0 = rows.flat_map(|row| &row[..width as usize * texel]).copied().collect();
    }
    (framebuffer.width, framebuffer.height) = (width, height);
}
