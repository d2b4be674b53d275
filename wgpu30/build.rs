//! Tells the shared source which wgpu it has, and `lib.rs` where that source is.

fn main() {
    println!("cargo::rerun-if-changed=build.rs");
    println!("cargo::rustc-check-cfg=cfg(has_links)");
    println!(r#"cargo::rustc-check-cfg=cfg(feature, values("cli"))"#);
    println!("cargo::rustc-cfg=wgpu30");
    if std::path::Path::new("src/lib.rs").is_file() {
        println!("cargo::rustc-cfg=has_links");
    }
}
