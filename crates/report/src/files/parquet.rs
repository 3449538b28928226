//! Tables as Parquet files.
//!
//! Nothing here may use the global thread pool of polars. A forked process inherits that pool
//! without its threads, and waits for them for ever.

use analysis::{Column, Table};
use polars::io::parquet::write::BatchedWriter;
use polars::prelude::{
    DataFrame, DataType, IntoColumn, KeyValueMetadata, NamedFrom, ParallelStrategy,
    ParquetCompression, ParquetReader, ParquetWriter, PolarsResult, SerReader, Series,
};
use serde_json::Value;
use std::fs::File;
use std::io::Cursor;

/// The version of the layout of our files. One that names none has version 1.
const FORMAT: u32 = 1;
const FORMAT_KEY: &str = "format_version";

pub(crate) struct Writer(BatchedWriter<File>);

fn frame(table: &Table) -> PolarsResult<DataFrame> {
    let series = |(name, column): &(String, Column)| match column {
        Column::Numbers(values) if values.iter().any(|x| x.is_nan()) => Some(Series::new(
            name.into(),
            Vec::from_iter(values.iter().map(|&x| (!x.is_nan()).then_some(x))),
        )),
        Column::Numbers(values) => Some(Series::new(name.into(), values)),
        Column::Text(values) => Some(Series::new(name.into(), values)),
        Column::Flags(values) => Some(Series::new(name.into(), values)),
        _ => None,
    };
    DataFrame::new(
        table.rows(),
        table.columns().iter().filter_map(series).map(IntoColumn::into_column).collect(),
    )
}

impl Writer {
    /// Each field of the object `settings` becomes a key of the metadata, with a JSON value.
    pub(crate) fn new(file: File, shape: &Table, settings: &Value) -> PolarsResult<Self> {
        let fields = settings
            .as_object()
            .into_iter()
            .flatten()
            .map(|(key, value)| (key.clone(), value.to_string()));
        let metadata = KeyValueMetadata::from_static(
            [(FORMAT_KEY.into(), FORMAT.to_string())].into_iter().chain(fields).collect(),
        );
        let writer = ParquetWriter::new(file)
            .with_compression(ParquetCompression::Snappy)
            .set_parallel(false);
        writer.with_key_value_metadata(Some(metadata)).batched(frame(shape)?.schema()).map(Self)
    }

    pub(crate) fn append(&mut self, table: &Table) -> PolarsResult<()> {
        if table.rows() == 0 { Ok(()) } else { self.0.write_batch(&frame(table)?) }
    }

    pub(crate) fn finish(self) -> PolarsResult<()> {
        self.0.finish().map(drop)
    }
}

fn read_unguarded(bytes: &[u8]) -> Result<Table, Box<dyn std::error::Error>> {
    let mut reader = ParquetReader::new(Cursor::new(bytes)).read_parallel(ParallelStrategy::None);
    let metadata = reader.get_metadata()?.key_value_metadata().iter().flatten();
    let version =
        metadata.filter(|pair| pair.key == FORMAT_KEY).find_map(|pair| pair.value.clone());
    if let Some(version) =
        version.filter(|version| !version.parse().is_ok_and(|version: u32| version <= FORMAT))
    {
        return Err(format!(
            "it has format version {version}, and this release reads up to {FORMAT}"
        )
        .into());
    }
    let mut table = Table::new();
    for column in reader.finish()?.columns() {
        table = match column.dtype() {
            DataType::String => {
                table.with_text(column.name(), column.str()?.iter().map(Option::unwrap_or_default))
            }
            _ => table.with_numbers(
                column.name(),
                column.cast(&DataType::Float64)?.f64()?.iter().map(|x| x.unwrap_or(f64::NAN)),
            ),
        };
    }
    Ok(table)
}

/// The table in a file's contents, or what is wrong with them.
pub(crate) fn read(bytes: &[u8]) -> Result<Table, String> {
    // The reader can panic on damaged data.
    std::panic::catch_unwind(|| read_unguarded(bytes).map_err(|error| error.to_string()))
        .unwrap_or_else(|_| Err("its data cannot be decoded".into()))
}
