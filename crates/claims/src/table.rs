//! Columns of numbers and text.

/// The values of a column.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Column {
    /// Numbers. NaN stands for a missing one.
    Numbers(Vec<f64>),
    /// Text.
    Text(Vec<String>),
    /// True or false.
    Flags(Vec<bool>),
}

impl Column {
    fn rows(&self) -> usize {
        match self {
            Self::Numbers(values) => values.len(),
            Self::Text(values) => values.len(),
            Self::Flags(values) => values.len(),
        }
    }

    fn pad(&mut self, rows: usize) {
        match self {
            Self::Numbers(values) => values.resize(rows, f64::NAN),
            Self::Text(values) => values.resize(rows, String::new()),
            Self::Flags(values) => values.resize(rows, false),
        }
    }

    /// The same values after this many missing ones.
    fn after(&self, missing: usize) -> Self {
        match self {
            Self::Numbers(values) => {
                Self::Numbers([&vec![f64::NAN; missing], &values[..]].concat())
            }
            Self::Text(values) => Self::Text([&vec![String::new(); missing], &values[..]].concat()),
            Self::Flags(values) => Self::Flags([&vec![false; missing], &values[..]].concat()),
        }
    }
}

/// Named columns of one length.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Table {
    columns: Vec<(String, Column)>,
}

impl Table {
    /// A table with no columns.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a column. A name that is taken gets an underscore, and short columns are padded.
    pub fn with(mut self, name: &str, column: Column) -> Self {
        let mut name = name.to_string();
        while self.column(&name).is_some() {
            name.push('_');
        }
        let rows = self.rows().max(column.rows());
        self.columns.push((name, column));
        self.columns.iter_mut().for_each(|(_, column)| column.pad(rows));
        self
    }

    /// Adds a column of numbers.
    pub fn with_numbers(self, name: &str, values: impl IntoIterator<Item = f64>) -> Self {
        self.with(name, Column::Numbers(values.into_iter().collect()))
    }

    /// Adds a column of text.
    pub fn with_text(self, name: &str, values: impl IntoIterator<Item = impl ToString>) -> Self {
        self.with(name, Column::Text(values.into_iter().map(|value| value.to_string()).collect()))
    }

    /// Adds the rows of another table. A column that only one of them has is padded.
    pub fn append(&mut self, other: &Self) {
        let (before, after) = (self.rows(), self.rows() + other.rows());
        for (name, more) in &other.columns {
            match (self.columns.iter_mut().find(|column| column.0 == *name), more) {
                (Some((_, Column::Numbers(values))), Column::Numbers(more)) => values.extend(more),
                (Some((_, Column::Text(values))), Column::Text(more)) => {
                    values.extend_from_slice(more)
                }
                (Some((_, Column::Flags(values))), Column::Flags(more)) => values.extend(more),
                (taken, _) => {
                    let name = if taken.is_some() { format!("{name}_") } else { name.clone() };
                    self.columns.push((name, more.after(before)));
                }
            }
        }
        self.columns.iter_mut().for_each(|(_, column)| column.pad(after));
    }

    /// The number of rows.
    pub fn rows(&self) -> usize {
        self.columns.first().map_or(0, |column| column.1.rows())
    }

    /// The columns with their names, in order.
    pub fn columns(&self) -> &[(String, Column)] {
        &self.columns
    }

    /// The column of this name.
    pub fn column(&self, name: &str) -> Option<&Column> {
        self.columns.iter().find(|column| column.0 == name).map(|column| &column.1)
    }
}
