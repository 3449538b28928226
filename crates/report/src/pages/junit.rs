//! A run as JUnit XML. A case fails exactly when it makes the run fail.

use crate::markup::escape;
use crate::references::{Checked, is_repair};
use claims::{Claim, Judgement, Verdict};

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

fn case<'a>(
    claim: &'a Claim,
    judgement: &Judgement,
    denied: &[Verdict],
) -> (&'a str, Status, String) {
    let Judgement { verdict, found, detail, .. } = judgement;
    let status = match verdict {
        _ if denied.contains(verdict) => Status::Failed,
        Verdict::Confirmed | Verdict::Close => Status::Passed,
        _ => Status::Skipped,
    };
    let mut sentences =
        vec![format!("{}: printed {}, computed {found}.", judgement.label(), claim.published())];
    sentences.extend(claim.repairs().map(|id| format!("This is a repaired reading of {id}.")));
    sentences.extend(Some(detail.clone()).filter(|detail| !detail.is_empty()));
    if !claim.assumptions().is_empty() {
        sentences.push(format!("Assumed: {}", claim.assumptions().join(" ")));
    }
    (claim.id(), status, sentences.join(" "))
}

pub(crate) fn document(papers: &[Checked], denied: &[Verdict]) -> String {
    let mut xml = String::from("<?xml version=\"1.0\" encoding=\"UTF-8\"?>\n<testsuites>\n");
    for paper in papers {
        let references = paper.comparisons().map(|(id, mismatch)| match mismatch {
            Some(why) => (id, Status::Failed, why.into()),
            None if paper.compared => (id, Status::Passed, "matches its reference".into()),
            None => (id, Status::Skipped, "not compared".into()),
        });
        xml += &suite(&format!("{}.references", paper.id()), &Vec::from_iter(references));
        for (name, wants_repairs) in [("claims", false), ("repairs", true)] {
            let own =
                paper.results.verdicts().filter(|(claim, _)| is_repair(claim) == wants_repairs);
            let cases =
                Vec::from_iter(own.map(|(claim, judgement)| case(claim, judgement, denied)));
            if !(wants_repairs && cases.is_empty()) {
                xml += &suite(&format!("{}.{name}", paper.id()), &cases);
            }
        }
    }
    xml + "</testsuites>\n"
}
