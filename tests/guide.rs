//! Follows a page of the manual as a reader would: saves its files, runs its commands, and compares
//! their output with what the page shows.
//!
//! - A `toml`, `csv` or `rust` block whose first line is a comment with a file name is saved so.
//!   A file under `examples/` is in the checkout instead, and must contain the block.
//! - Any other `toml` block is appended to the last `paper.toml`.
//! - In a `console` block, each line after `$` is run. The output must contain each line that is
//!   shown, except `…`.
//! - `sh` and `text` blocks are not run, and the tests of the Python package run `python` blocks.

use std::path::{Path, PathBuf};
use std::process::Command;

/// Follows `docs/<page>` in an empty folder, and returns the number of commands that it ran.
///
/// `program` is the executable that stands for the words `invocation` at the start of a command.
pub(crate) fn follow(page: &str, invocation: &str, program: &str) -> usize {
    let text = read(&checkout().join("docs").join(page));
    let folder = tempfile::tempdir().unwrap();
    let (mut paper_file, mut commands) = (None, 0);
    for block in text.split("```").skip(1).step_by(2) {
        let (language, body) = block.split_once('\n').unwrap();
        match (language, file_name(body)) {
            ("toml" | "rust", Some(name)) if name.starts_with("examples/") => {
                let shown = body.split_once('\n').unwrap().1;
                assert!(read(&checkout().join(name)).contains(shown), "{page} misquotes {name}");
            }
            ("toml" | "csv", Some(name)) => {
                let path = folder.path().join(name);
                std::fs::create_dir_all(path.parent().unwrap()).unwrap();
                std::fs::write(&path, body).unwrap();
                paper_file = name.ends_with("paper.toml").then_some(path).or(paper_file);
            }
            ("toml", None) => {
                let path = paper_file.as_ref().unwrap();
                std::fs::write(path, read(path) + "\n" + body).unwrap();
            }
            ("console", _) => {
                for step in body.split("$ ").skip(1) {
                    let (line, shown) = step.split_once('\n').unwrap();
                    run(program, line.strip_prefix(invocation).unwrap(), folder.path(), shown);
                    commands += 1;
                }
            }
            ("sh" | "text" | "python", _) => {}
            _ => panic!("a block of `{language}` in {page} would go untested"),
        }
    }
    check_pictures(&text, folder.path());
    commands
}

fn checkout() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("../..")
}

fn read(path: &Path) -> String {
    std::fs::read_to_string(path).unwrap().replace("\r\n", "\n")
}

/// Returns the file name in a first line such as `# blood/model.toml`.
fn file_name(block: &str) -> Option<&str> {
    let first = block.lines().next()?;
    let name = first.strip_prefix("# ").or_else(|| first.strip_prefix("// "))?;
    [".toml", ".csv", ".rs"].iter().any(|ending| name.ends_with(ending)).then_some(name)
}

fn run(program: &str, arguments: &str, folder: &Path, shown: &str) {
    let mut command = Command::new(program);
    command.args(arguments.split_whitespace()).current_dir(folder).env("NO_COLOR", "1");
    let output = command.output().unwrap();
    let [printed, errors] = [&output.stdout, &output.stderr].map(|t| String::from_utf8_lossy(t));
    assert!(output.status.success(), "`{arguments}` failed:\n{printed}{errors}");
    for line in shown.lines().filter(|line| line.trim() != "…") {
        assert!(printed.contains(line), "`{arguments}` did not print `{line}`:\n{printed}");
    }
}

/// Checks that the commands drew each picture of the page.
///
/// In `![…](figures/a.svg "out/b.svg")` the title names the file that a command writes.
/// `INSTA_UPDATE=always` copies that file into the manual.
fn check_pictures(page: &str, folder: &Path) {
    for line in page.lines().filter(|line| line.starts_with("![")) {
        let target = line.rsplit_once("](").unwrap().1.strip_suffix("\")").unwrap();
        let (stored, drawn) = target.split_once(" \"").unwrap();
        let picture = read(&folder.join(drawn));
        assert!(picture.contains("<svg"), "{drawn} is no picture");
        if std::env::var("INSTA_UPDATE").is_ok_and(|setting| setting == "always") {
            std::fs::write(checkout().join("docs").join(stored), picture).unwrap();
        }
    }
}
