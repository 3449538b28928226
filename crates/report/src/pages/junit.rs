//! A run as JUnit XML. A case fails exactly when it makes the run fail.

use super::html::escape;
use crate::references::Checked;
use claims::Verdict;

enum Status {
    Passed,
    Failed,
    Skipped,
}

fn suite(name: &str, cases: &[(&str, Status, String)]) -> String {
    let name = escape(name);
    let case = |(id, status, message): &(&str, Status, String)| {
        let message = escape(message);
        let body = match status {
            Status::Passed => format!("<system-out>{message}</system-out>"),
            Status::Failed => format!("<failure message=\"{message}\">{message}</failure>"),
            Status::Skipped => format!("<skipped message=\"{message}\"/>"),
        };
        format!("    <testcase classname=\"{name}\" name=\"{}\">{body}</testcase>\n", escape(id))
    };
    let failures = cases.iter().filter(|case| matches!(case.1, Status::Failed)).count();
    let skipped = cases.iter().filter(|case| matches!(case.1, Status::Skipped)).count();
    let (tests, cases) = (cases.len(), String::from_iter(cases.iter().map(case)));
    format!(
        "  <testsuite name=\"{name}\" tests=\"{tests}\" failures=\"{failures}\" \
         errors=\"0\" skipped=\"{skipped}\">\n{cases}  </testsuite>\n"
    )
}

pub(crate) fn document(papers: &[Checked], denied: &[Verdict]) -> String {
    let mut xml = String::from("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites>\n");
    for paper in papers {
        let references = paper.comparisons().map(|(id, mismatch)| match mismatch {
            Some(why) => (id, Status::Failed, why.into()),
            None if paper.compared => (id, Status::Passed, "matches its reference".into()),
            None => (id, Status::Skipped, "not compared".into()),
        });
        let claims = paper.results.verdicts().map(|(claim, judgement)| {
            let status = match judgement.verdict {
                verdict if denied.contains(&verdict) => Status::Failed,
                Verdict::Confirmed | Verdict::Close => Status::Passed,
                _ => Status::Skipped,
            };
            let message = format!(
                "{}: printed {}, computed {}. {}",
                judgement.verdict,
                claim.published(),
                judgement.found,
                judgement.detail
            );
            (claim.id(), status, message.trim_end().into())
        });
        xml += &suite(&format!("{}.references", paper.id()), &Vec::from_iter(references));
        xml += &suite(&format!("{}.claims", paper.id()), &Vec::from_iter(claims));
    }
    xml + "</testsuites>\n"
}
