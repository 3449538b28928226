//! The `repro` command, run as its users run it.

mod as_typed;
mod bifurcations;
mod commands;
mod degenerate;
mod fair_verdicts;
mod false_claims;
mod figures;
mod findings;
mod fits;
#[path = "../guide.rs"]
mod guide;
mod inputs;
mod intended_equilibria;
mod kinds;
mod manual;
mod manuscripts;
mod orbit_proofs;
mod papers;
mod printed_values;
mod readings;
mod references;
mod releases;
mod replacing;
mod slips;
mod structure;
mod tables;
mod working;

use polars::prelude::{DataFrame, ParquetReader, SerReader};
use serde_json::Value;
use std::path::{Path, PathBuf};
use std::process::Command;

fn checkout() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

/// An empty working folder.
struct Sandbox(tempfile::TempDir);

struct Run {
    status: i32,
    out: String,
    errors: String,
}

impl Sandbox {
    fn new() -> Self {
        Self(tempfile::tempdir().unwrap())
    }

    /// Creates a sandbox with the folder `p` that `repro new` writes.
    fn with_manuscript() -> Self {
        let sandbox = Self::new();
        sandbox.expect(0, "new p");
        sandbox
    }

    /// Creates a sandbox with this text as `m.toml`.
    fn with_model(text: &str) -> Self {
        let sandbox = Self::new();
        sandbox.write("m.toml", text);
        sandbox
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    fn read(&self, name: &str) -> String {
        std::fs::read_to_string(self.path(name)).unwrap()
    }

    fn write(&self, name: &str, contents: impl AsRef<[u8]>) {
        std::fs::create_dir_all(self.path(name).parent().unwrap()).unwrap();
        std::fs::write(self.path(name), contents).unwrap();
    }

    #[track_caller]
    fn edit(&self, name: &str, from: &str, to: &str) {
        let text = self.read(name);
        assert!(text.contains(from));
        self.write(name, text.replacen(from, to, 1));
    }

    fn table(&self, name: &str) -> DataFrame {
        ParquetReader::new(std::fs::File::open(self.path(name)).unwrap()).finish().unwrap()
    }

    fn run(&self, arguments: &str) -> Run {
        let mut command = Command::new(env!("CARGO_BIN_EXE_repro"));
        command.args(arguments.split_whitespace()).current_dir(&self.0).env("NO_COLOR", "1");
        let output = command.output().unwrap();
        let [out, errors] =
            [output.stdout, output.stderr].map(|text| String::from_utf8(text).unwrap());
        Run { status: output.status.code().unwrap(), out, errors }
    }

    #[track_caller]
    fn expect(&self, status: i32, arguments: &str) -> Run {
        let run = self.run(arguments);
        assert_eq!(run.status, status, "repro {arguments}\n{}{}", run.out, run.errors);
        run
    }

    #[track_caller]
    fn json(&self, arguments: &str) -> Value {
        serde_json::from_str(&self.expect(0, &format!("{arguments} --json")).out).unwrap()
    }
}

#[track_caller]
fn assert_mentions(text: &str, parts: &[&str]) {
    parts.iter().for_each(|part| assert!(text.contains(part), "no `{part}` in: {text}"));
}

#[track_caller]
fn assert_close(found: &Value, expected: f64, tolerance: f64) {
    assert!((found.as_f64().unwrap() - expected).abs() <= tolerance, "{found} is not {expected}");
}

fn number(value: &Value) -> f64 {
    value.as_f64().unwrap()
}

fn items(list: &Value) -> &[Value] {
    list.as_array().unwrap()
}
