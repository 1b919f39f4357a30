//! Tests on outside sample files are reported as ignored when `FEDBRIDGE_CORPUS` does not name their folder.

fn main() {
    println!("cargo::rerun-if-env-changed=FEDBRIDGE_CORPUS");
    println!("cargo::rustc-check-cfg=cfg(corpus)");
    if std::env::var_os("FEDBRIDGE_CORPUS").is_some_and(|folder| !folder.is_empty()) {
        println!("cargo::rustc-cfg=corpus");
    }
}
