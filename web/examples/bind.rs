//! `bind WASM FOLDER`: what the `wasm-bindgen` command does, without having to install it.

use anyhow::{Result, bail};

fn main() -> Result<()> {
    let [_, wasm, folder] = &std::env::args().collect::<Vec<_>>()[..] else {
        bail!("usage: bind WASM FOLDER");
    };
    wasm_bindgen_cli_support::Bindgen::new().input_path(wasm).web(true)?.generate(folder)
}
