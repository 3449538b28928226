//! Time against achieved error.

use crate::{Run, fastest};
use benches::Workload;
use plotters::prelude::*;
use std::error::Error;

/// Each solver's line is its fastest method and tolerance that reliably reach each error.
pub(crate) fn draw(path: &str, runs: &[Run], workloads: &[Workload]) -> Result<(), Box<dyn Error>> {
    let solvers = [crate::OURS[0], crate::OURS[1], "differential-equations", "deSolve", "JiTCDDE"];
    let colours = [(0, 114, 178), (86, 180, 233), (213, 94, 0), (0, 158, 115), (204, 121, 167)]
        .map(|(r, g, b)| RGBColor(r, g, b));
    let root = SVGBackend::new(path, (1000, 440)).into_drawing_area();
    root.fill(&WHITE)?;
    for (area, workload) in root.split_evenly((1, workloads.len())).iter().zip(workloads) {
        let mut chart =
            (ChartBuilder::on(area).caption(workload.name, ("sans-serif", 20)).margin(14))
                .x_label_area_size(42)
                .y_label_area_size(56)
                .build_cartesian_2d((1e-11_f64..1e-3).log_scale(), (1e-5_f64..10.0).log_scale())?;
        let power = |x: &f64| format!("{x:.0e}");
        (chart.configure_mesh().light_line_style(TRANSPARENT).label_style(("sans-serif", 14)))
            .x_desc("achieved error")
            .y_desc("seconds")
            .x_label_formatter(&power)
            .y_label_formatter(&power)
            .draw()?;
        for (solver, colour) in solvers.into_iter().zip(colours) {
            let own: Vec<&Run> = runs
                .iter()
                .filter(|run| run.workload == workload.name && run.solver == solver)
                .collect();
            let errors = (6..=22).map(|half| 10_f64.powf(-f64::from(half) / 2.0));
            let line: Vec<(f64, f64)> = errors
                .filter_map(|error| Some((error, fastest(&own, error, true)?.seconds)))
                .collect();
            let key = move |(x, y)| PathElement::new([(x, y), (x + 18, y)], colour.stroke_width(2));
            chart
                .draw_series([PathElement::new(line, colour.stroke_width(2))])?
                .label(solver)
                .legend(key);
        }
        chart
            .configure_series_labels()
            .position(SeriesLabelPosition::UpperRight)
            .background_style(WHITE)
            .label_font(("sans-serif", 14))
            .draw()?;
    }
    Ok(root.present()?)
}
