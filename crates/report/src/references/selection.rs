//! Papers by id or path, and where their stored references are.

use crate::error::{ReportError, Result};
use claims::Paper;
use dde_math::closest_name;
use include_dir::{Dir, include_dir};
use std::borrow::Cow;
use std::path::{Path, PathBuf};

static PAPERS: Dir<'_> = include_dir!("$BUNDLE/papers");
static REFERENCES: Dir<'_> = include_dir!("$BUNDLE/reproductions");

pub(crate) fn bundled_ids() -> Vec<&'static str> {
    let mut ids: Vec<&str> = PAPERS.dirs().filter_map(|folder| folder.path().to_str()).collect();
    ids.sort_unstable();
    ids
}

/// Some papers, and where their references are.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Selection {
    /// Bundled ids, or paths of paper files or their folders.
    pub papers: Vec<String>,
    /// Whether all bundled papers come before them.
    pub all: bool,
    /// A folder that holds each paper's references under its id. By default they are in
    /// `reproductions/` beside the paper.
    pub references: Option<PathBuf>,
}

/// A paper and the place of its references.
pub(crate) struct Entry {
    pub(crate) paper: Paper,
    /// How it was named.
    pub(crate) argument: String,
    pub(crate) folder: PathBuf,
    /// Whether the copies in the crate stand in for a folder that does not exist.
    pub(crate) is_embedded: bool,
}

impl Selection {
    /// These bundled ids or paths.
    pub fn of(papers: impl IntoIterator<Item = impl Into<String>>) -> Self {
        Self { papers: papers.into_iter().map(Into::into).collect(), ..Self::default() }
    }

    pub(crate) fn load(&self) -> Result<Vec<Entry>> {
        if self.papers.is_empty() && !self.all {
            return Err(ReportError::input("name a paper, or ask for all"));
        }
        let bundled = bundled_ids().into_iter().filter(|_| self.all);
        let mut entries: Vec<Entry> = Vec::new();
        for argument in bundled.chain(self.papers.iter().map(String::as_str)) {
            let mut entry = locate(argument)?;
            if entries.iter().any(|other| other.paper.id().eq_ignore_ascii_case(entry.paper.id())) {
                return Err(ReportError::input(format!(
                    "two of the papers have the id `{}`",
                    entry.paper.id()
                )));
            }
            if let Some(root) = &self.references {
                (entry.folder, entry.is_embedded) = (root.join(entry.paper.id()), false);
            }
            entries.push(entry);
        }
        Ok(entries)
    }
}

/// A checkout at or above the working folder or the binary. Its files come before the embedded
/// copies, so that a change to them shows without a rebuild.
fn checkout(id: &str) -> Option<PathBuf> {
    let starts = [std::env::current_dir(), std::env::current_exe()];
    let is_checkout = |folder: &&Path| folder.join("papers").join(id).join("paper.toml").is_file();
    starts
        .iter()
        .flatten()
        .flat_map(|start| start.ancestors())
        .find(is_checkout)
        .map(Path::to_path_buf)
}

pub(crate) fn locate(argument: &str) -> Result<Entry> {
    let entry = |paper, folder, is_embedded| Entry {
        paper,
        argument: argument.into(),
        folder,
        is_embedded,
    };
    let (path, in_store) = (Path::new(argument), Path::new("reproductions").join(argument));
    let is_own_folder = path.join("paper.toml").is_file();
    if let Some(file) = PAPERS
        .get_file(path.join("paper.toml"))
        .filter(|_| bundled_ids().contains(&argument) && !is_own_folder)
    {
        return Ok(match checkout(argument) {
            Some(root) => entry(
                Paper::load(root.join("papers").join(file.path()))?,
                root.join(in_store),
                false,
            ),
            None => entry(
                Paper::parse(&file.path().to_string_lossy(), file.contents())?,
                in_store.clone(),
                !in_store.is_dir(),
            ),
        });
    }
    if !path.exists() {
        let advice = closest_name(argument, bundled_ids())
            .map_or(format!("the bundled ones are {}", bundled_ids().join(", ")), |close| {
                format!("did you mean `{close}`?")
            });
        return Err(ReportError::input(format!(
            "`{argument}` is neither a bundled paper nor a file or folder; {advice}"
        )));
    }
    let file = if path.is_dir() { path.join("paper.toml") } else { path.into() };
    let (paper, home) = (Paper::load(&file)?, file.parent().unwrap_or(Path::new("")));
    // A paper in papers/<id> of a checkout shares the checkout's store.
    let absolute = std::fs::canonicalize(&file).unwrap_or_default();
    let root = absolute.ancestors().nth(3).filter(|root| {
        root.join("reproductions").is_dir()
            && absolute.starts_with(root.join("papers").join(paper.id()))
    });
    let folder = root.unwrap_or(home).join("reproductions").join(paper.id());
    Ok(entry(paper, folder, false))
}

impl Entry {
    pub(crate) fn path_of(&self, id: &str) -> PathBuf {
        self.folder.join(format!("{id}.parquet"))
    }

    /// The contents of a stored reference; `None` if there is none.
    pub(super) fn stored(&self, id: &str) -> std::io::Result<Option<Cow<'static, [u8]>>> {
        if self.is_embedded {
            return Ok(REFERENCES
                .get_file(format!("{}/{id}.parquet", self.paper.id()))
                .map(|file| file.contents().into()));
        }
        match std::fs::read(self.path_of(id)) {
            Err(error) if error.kind() == std::io::ErrorKind::NotFound => Ok(None),
            read => read.map(|bytes| Some(bytes.into())),
        }
    }
}
