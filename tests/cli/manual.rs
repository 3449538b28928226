//! The manual: its guides run as they are written, and its links lead somewhere.

use crate::{checkout, guide};
use std::path::{Path, PathBuf};

fn follow(page: &str) -> usize {
    guide::follow(page, "repro", env!("CARGO_BIN_EXE_repro"))
}

#[test]
fn the_tutorial_works_as_written() {
    assert!(follow("tutorial.md") >= 6);
}

#[test]
fn the_guide_for_referees_works_as_written() {
    assert!(follow("referee.md") >= 3);
}

#[test]
fn the_guide_to_fitting_works_as_written() {
    assert_eq!(follow("fitting.md"), 2);
}

#[test]
fn the_guide_to_bifurcations_works_as_written() {
    assert!(follow("bifurcations.md") >= 2);
}

#[test]
fn the_example_of_an_orbit_proof_works_as_written() {
    assert_eq!(follow("proofs.md"), 1);
}

#[test]
fn the_example_of_each_kind_of_claim_is_confirmed() {
    assert_eq!(follow("claims.md"), 1);
}

/// Returns the lines of a Markdown file that lie outside its code blocks.
fn prose_lines(page: &Path) -> Vec<String> {
    let text = std::fs::read_to_string(page).unwrap();
    text.split("```").step_by(2).flat_map(str::lines).map(String::from).collect()
}

/// Returns the anchors that GitHub gives to the headings of a page.
fn anchors(page: &Path) -> Vec<String> {
    let anchor = |heading: &String| {
        let words = heading.trim_start_matches(['#', ' ']).to_lowercase().replace(' ', "-");
        words.chars().filter(|&c| c.is_alphanumeric() || c == '-').collect()
    };
    prose_lines(page).iter().filter(|line| line.starts_with('#')).map(anchor).collect()
}

#[test]
fn every_link_leads_to_a_file_and_a_heading() {
    let files =
        std::fs::read_dir(checkout().join("docs")).unwrap().map(|file| file.unwrap().path());
    let mut pages: Vec<PathBuf> = files.filter(|path| path.is_file()).collect();
    pages.extend(["README.md", "CONTRIBUTING.md"].map(|name| checkout().join(name)));
    let mut broken = Vec::new();
    for page in &pages {
        for link in prose_lines(page).join("\n").split("](").skip(1) {
            let target = link.split([')', ' ']).next().unwrap();
            let (file, anchor) = target.split_once('#').unwrap_or((target, ""));
            let path = if file.is_empty() { page.clone() } else { page.with_file_name(file) };
            let is_found =
                path.exists() && (anchor.is_empty() || anchors(&path).contains(&anchor.into()));
            if !is_found && !target.starts_with("https://") {
                broken.push(format!("{}: {target}", page.display()));
            }
        }
    }
    assert!(pages.len() > 20 && broken.is_empty(), "{broken:#?}");
}
