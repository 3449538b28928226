//! Linear systems whose rank is known, by Gauss-Jordan elimination with complete pivoting.

use num_complex::Complex64;

/// A pivot below this fraction of the largest entry shows that the rank is less.
const SINGULAR: f64 = 1e-11;

/// All solutions of a consistent system.
pub(super) struct Solutions {
    /// The one whose free unknowns are zero.
    pub(super) particular: Vec<Complex64>,
    /// A basis of the null space.
    pub(super) null: Vec<Vec<Complex64>>,
}

/// Solves the system whose `rows` end with their right-hand sides. The first `bound` unknowns are
/// never left free.
pub(super) fn solve(mut rows: Vec<Vec<Complex64>>, bound: usize, rank: usize) -> Option<Solutions> {
    let unknowns = rows.first()?.len() - 1;
    let largest = rows
        .iter()
        .flat_map(|row| &row[bound..unknowns])
        .fold(0.0, |most: f64, x| most.max(x.norm()));
    let mut free: Vec<usize> = (0..unknowns).collect();
    let mut pivots = Vec::new();
    for step in 0..rank {
        let choices = if step < bound { &free[..1] } else { &free[..] };
        let places =
            (step..rows.len()).flat_map(|row| choices.iter().map(move |&column| (row, column)));
        let (row, column) = places
            .max_by(|a, b| rows[a.0][a.1].norm_sqr().total_cmp(&rows[b.0][b.1].norm_sqr()))?;
        let pivot = rows[row][column];
        (pivot.norm() > if step < bound { 0.0 } else { SINGULAR * largest }).then_some(())?;
        rows.swap(step, row);
        let unit: Vec<Complex64> = rows[step].iter().map(|x| x / pivot).collect();
        for other in &mut rows {
            let factor = other[column];
            other.iter_mut().zip(&unit).for_each(|(x, unit)| *x -= factor * unit);
        }
        rows[step] = unit;
        free.retain(|&other| other != column);
        pivots.push(column);
    }
    let read = |column: usize, sign: f64| {
        let mut solution = vec![Complex64::ZERO; unknowns];
        pivots.iter().zip(&rows).for_each(|(&unknown, row)| solution[unknown] = row[column] * sign);
        solution
    };
    let with_one = |&column: &usize| {
        let mut solution = read(column, -1.0);
        solution[column] = Complex64::ONE;
        solution
    };
    Some(Solutions { particular: read(unknowns, 1.0), null: free.iter().map(with_one).collect() })
}
