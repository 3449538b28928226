//! Rebuilds when a bundled paper or reference changes, as they are embedded in the binary.

fn main() {
    println!("cargo::rerun-if-changed=../../papers");
    println!("cargo::rerun-if-changed=../../reproductions");
}
