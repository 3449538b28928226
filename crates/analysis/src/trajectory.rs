//! States against time, as arrays.

use crate::table::Table;
use crate::values::as_list;
use dde_core::Model;
use dde_math::spaced;
use dynamics::Orbit;
use ndarray::{Array1, Array2, ArrayView1};
use serde::{Serialize, Serializer};

/// A row of values for each name. It serialises as an object of lists.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub struct Series {
    /// The names.
    pub names: Vec<String>,
    /// A row for each name, and a column for each time.
    pub values: Array2<f64>,
}

impl Series {
    /// The row of a name.
    pub fn get(&self, name: &str) -> Option<ArrayView1<'_, f64>> {
        self.names.iter().position(|own| own == name).map(|row| self.values.row(row))
    }

    /// Adds a column for each name to a table.
    pub fn add_to(&self, table: Table) -> Table {
        table.with_each(&self.names, |row| self.values.row(row).to_vec())
    }
}

impl Serialize for Series {
    fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        let rows = self.values.rows().into_iter().map(|row| row.to_vec());
        serializer.collect_map(self.names.iter().zip(rows))
    }
}

/// The states of a model at some times.
#[derive(Clone, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Trajectory {
    /// The times.
    #[serde(serialize_with = "as_list")]
    pub t: Array1<f64>,
    /// The states at them.
    pub states: Series,
}

impl Trajectory {
    /// From the times and each state's values at them. A value that is missing is NaN.
    pub fn new(model: &Model, times: &[f64], states: &[Vec<f64>]) -> Self {
        let names = model.declared_states().to_vec();
        let value = |(state, k): (usize, usize)| states.get(state)?.get(k).copied();
        let values = Array2::from_shape_fn((names.len(), times.len()), |place| {
            value(place).unwrap_or(f64::NAN)
        });
        Self { t: Array1::from(times.to_vec()), states: Series { names, values } }
    }

    /// One period of an orbit, at so many evenly spaced times.
    pub fn of_orbit(model: &Model, orbit: &Orbit, points: usize) -> Self {
        let times: Vec<f64> = (0..points).map(|k| spaced(0.0, orbit.period(), k, points)).collect();
        let mut states = vec![Vec::new(); model.declared_states().len()];
        for &t in &times {
            states.iter_mut().zip(orbit.at(t)).for_each(|(values, x)| values.push(x));
        }
        Self::new(model, &times, &states)
    }

    /// The column `t`, and then the states.
    pub fn table(&self) -> Table {
        self.states.add_to(Table::new().with_numbers("t", self.t.iter().copied()))
    }
}
