//! The plots of a fit: for each measured quantity, the fitted curve with the data, and the residuals.

use super::description::{GAP, Ink, Mark, Plot};
use super::label;
use super::results::Plotted;
use analysis::Fit;

impl Plotted for Fit {
    fn plots(&self) -> Vec<Plot> {
        let mut plots = Vec::new();
        for ((name, series), curve) in self.series.iter().zip(self.curves.values.rows()) {
            let at_times =
                |values: &[f64]| Vec::from_iter(series.t.iter().copied().zip(values.to_vec()));
            let measured = at_times(&series.measured);
            let bars = measured.iter().zip(&series.errors).flat_map(|(&(t, y), &error)| {
                let ends = match self.logarithmic {
                    true => [y * (-error / y).exp(), y * (error / y).exp()],
                    false => [y - error, y + error],
                };
                [(t, ends[0]), (t, ends[1]), GAP]
            });
            let curve = self.curve_times.iter().copied().zip(curve.iter().copied());
            let mut values = Plot::of(&format!("Fit of {}", label(name)), "t", name)
                .with("", Mark::Line, Ink::Black, bars)
                .with("model", Mark::Line, Ink::Series(0), curve)
                .with("measured", Mark::Rings, Ink::Black, measured);
            values.axes[1].is_logarithmic = self.logarithmic;

            let quantity = match (self.weighted, self.logarithmic) {
                (true, _) => "residual / error",
                (false, true) => "ln(measured / model)",
                (false, false) => "measured − model",
            };
            let mut residuals = Plot::of(&format!("Residuals of {}", label(name)), "t", "")
                .with_zero_line(1)
                .with("", Mark::Rings, Ink::Black, at_times(&series.residuals));
            residuals.axes[1].label = quantity.into();
            plots.extend([values, residuals]);
        }
        plots
    }
}
