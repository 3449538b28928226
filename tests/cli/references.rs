//! Whatever departs from a stored reference must fail the run.

use crate::*;
use polars::prelude::{IntoColumn, KeyValueMetadata, NamedFrom, ParquetWriter, Series};

const FIGURE: &str = "p/reproductions/p/figure-01.parquet";

fn blessed() -> Desk {
    let desk = Desk::with_manuscript();
    assert_mentions(&desk.expect(1, "run p").errors, &["is missing", "repro bless p"]);
    desk.expect(0, "bless p");
    desk.expect(0, "run p");
    desk
}

fn store(desk: &Desk, table: &mut DataFrame, version: Option<&str>) {
    let metadata = version.map(|version| {
        KeyValueMetadata::from_static(vec![("format_version".into(), version.into())])
    });
    let file = std::fs::File::create(desk.path(FIGURE)).unwrap();
    ParquetWriter::new(file).with_key_value_metadata(metadata).finish(table).unwrap();
}

#[test]
fn a_tampered_value_is_named() {
    let desk = blessed();
    let mut table = desk.table(FIGURE);
    let mut values: Vec<f64> = table["N"].f64().unwrap().into_no_null_iter().collect();
    values[123] += 0.001;
    table.with_column(Series::new("N".into(), values).into_column()).unwrap();
    store(&desk, &mut table, Some("1"));
    assert_mentions(
        &desk.expect(1, "run p").errors,
        &["figure-01", "column N", "row 123", "1.000e-3"],
    );
}

#[test]
fn an_altered_model_fails_until_it_is_blessed() {
    let desk = blessed();
    desk.edit("p/model.toml", "N/K", "1.0001*N/K");
    assert_mentions(&desk.expect(1, "run p").errors, &["figure-01", "figure-02", "claims"]);
    assert_mentions(&desk.expect(0, "bless p").out, &["changed: column"]);
    desk.expect(0, "run p");
}

#[test]
fn a_damaged_reference_is_named() {
    let desk = blessed();
    let whole = std::fs::read(desk.path(FIGURE)).unwrap();
    let mut scrambled = whole.clone();
    scrambled[4..600].fill(0xff);
    for contents in [&whole[..whole.len() / 2], b"", &scrambled] {
        desk.write(FIGURE, contents);
        let errors = desk.expect(1, "run p").errors;
        assert!(errors.contains("figure-01") && !errors.contains("panicked"), "{errors}");
    }
}

#[test]
fn no_version_means_the_first_and_a_later_one_is_refused() {
    let desk = blessed();
    let mut table = desk.table(FIGURE);
    store(&desk, &mut table, None);
    desk.expect(0, "run p");
    store(&desk, &mut table, Some("99"));
    assert_mentions(&desk.expect(1, "run p").errors, &["format version 99"]);
}

#[test]
fn a_failed_bless_changes_nothing() {
    let desk = blessed();
    let before = std::fs::read(desk.path(FIGURE)).unwrap();
    desk.edit("p/model.toml", "r*N*(1 - crowding(t - tau))", "N^2");
    desk.expect(1, "bless p");
    assert!(std::fs::read(desk.path(FIGURE)).unwrap() == before);
}
