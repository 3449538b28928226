//! Follows docs/tutorial.md: saves its files, runs its commands and compares their output.

use crate::*;

#[test]
fn the_tutorial_works_as_written() {
    let (desk, mut commands) = (Desk::new(), 0);
    let tutorial = std::fs::read_to_string(checkout().join("docs/tutorial.md")).unwrap();
    for block in tutorial.split("```").skip(1).step_by(2) {
        match block.split_once('\n').unwrap() {
            ("toml", file) => desk.write(&file.lines().next().unwrap()["# ".len()..], file),
            ("console", transcript) => {
                for step in transcript.split("$ repro ").skip(1) {
                    let (arguments, shown) = step.split_once('\n').unwrap();
                    let run = desk.expect(0, arguments);
                    let lines = shown.lines().filter(|line| line.trim() != "…");
                    assert_mentions(&run.out, &Vec::from_iter(lines));
                    commands += 1;
                }
            }
            (language, _) => panic!("a block of `{language}` would go untested"),
        }
    }
    assert!(commands >= 6);
}
