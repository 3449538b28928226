//! Finds the bundled papers and references, which are embedded in the crate.

use std::path::PathBuf;

fn main() {
    let own = PathBuf::from(std::env::var_os("CARGO_MANIFEST_DIR").unwrap_or_default());
    // A package has its own copies. A checkout has links to them, unless it is on Windows.
    let root = if own.join("papers").is_dir() { own } else { own.join("../..") };
    println!("cargo::rustc-env=BUNDLE={}", root.display());
    for folder in ["papers", "reproductions"] {
        println!("cargo::rerun-if-changed={}", root.join(folder).display());
    }
}
