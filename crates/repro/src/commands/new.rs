//! `repro new`.

use crate::failure::{Failure, Outcome};
use crate::output::Answer;
use crate::output::files::write_text;
use serde_json::json;
use std::path::PathBuf;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The folder to write them in
    dir: PathBuf,
}

pub(crate) fn run(args: &Args, json: bool) -> Outcome {
    let name = args.dir.file_name().unwrap_or_default().to_string_lossy();
    let id: String =
        name.chars().take(25).map(|c| if c.is_alphanumeric() { c } else { '-' }).collect();
    let id = Some(id.trim_matches('-')).filter(|id| !id.is_empty()).unwrap_or("my-paper");
    let files = [
        (args.dir.join("model.toml"), include_str!("../../templates/model.toml").to_string()),
        (
            args.dir.join("paper.toml"),
            include_str!("../../templates/paper.toml").replace("my-paper", id),
        ),
    ];
    if let Some((path, _)) = files.iter().find(|file| file.0.symlink_metadata().is_ok()) {
        return Err(Failure::input(format!(
            "{} exists already, and is left as it is",
            path.display()
        )));
    }
    files.iter().try_for_each(|(path, text)| write_text(path, text))?;
    let (dir, [model, paper]) =
        (args.dir.display(), files.map(|file| file.0.display().to_string()));
    let text = format!(
        "Wrote {model} and {paper}. Next:\n  repro analyze {model} --vary tau=0:4\n  repro bless {dir}    stores today's results as references\n  \
         repro run {dir}      judges the claims, and compares with the references\n"
    );
    Answer { json: json!({ "files": [model, paper] }), text, ..Answer::default() }.print(json)
}
