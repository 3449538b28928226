//! `repro list`.

use crate::failure::Outcome;
use crate::output::terminal::aligned;
use crate::output::{Answer, named, state_json};
use crate::references::{bundled_ids, locate};
use claims::Table;
use dde_core::{Model, registered_model, registered_names};
use serde_json::json;

pub(crate) fn run(json: bool) -> Outcome {
    let (ids, names) = (bundled_ids(), registered_names());
    let papers: Vec<_> = ids.iter().map(|id| Ok(locate(id)?.paper)).collect::<Outcome<_>>()?;
    let models: Vec<Model> =
        names.iter().map(|name| registered_model(name)).collect::<Result<_, _>>()?;
    let paper_table = (Table::new().with_text("paper", &ids))
        .with_numbers("figures", papers.iter().map(|paper| paper.figures().len() as f64))
        .with_numbers("claims", papers.iter().map(|paper| paper.claims().len() as f64))
        .with_text("citation", papers.iter().map(|paper| paper.citation()));
    let model_table = (Table::new().with_text("model", &names))
        .with_text("states", models.iter().map(|model| model.state_names().join(",")))
        .with_text("parameters", models.iter().map(|model| model.parameter_names().join(",")))
        .with_text("description", models.iter().map(Model::description));
    let defaults = models.iter().map(|model| {
        json!({ "parameters": named(model.parameter_names(), model.parameters().to_vec()), "history": state_json(model, &model.history_at(0.0)) })
    });
    let defaults = named(&Vec::from_iter(names.iter().map(|name| name.to_string())), defaults);
    let text =
        format!("{}\n{}", aligned(&paper_table, usize::MAX), aligned(&model_table, usize::MAX));
    Answer {
        json: json!({ "papers": ids, "models": names, "defaults": defaults }),
        text,
        ..Answer::default()
    }
    .print(json)
}
