//! PNG and PDF from our SVG. The font ships with the program, so they are the same everywhere.

use crate::error::{ReportError, Result};
use resvg::tiny_skia::{Pixmap, Transform};
use resvg::usvg::{Options, Tree};

/// A PNG has this many pixels for each of the SVG. At the width of a page that is 400 to the inch.
const MAGNIFICATION: f32 = 3.0;

fn failure(cause: impl ToString) -> ReportError {
    ReportError::Draw(cause.to_string())
}

fn read(svg: &str) -> Result<Tree> {
    let mut options = Options::default();
    let fonts = options.fontdb_mut();
    fonts.load_font_data(dejavu::sans_condensed::regular().to_vec());
    let family = fonts.faces().find_map(|face| Some(face.families.first()?.0.clone()));
    fonts.set_sans_serif_family(family.ok_or_else(|| failure("the font cannot be read"))?);
    Tree::from_str(svg, &options).map_err(failure)
}

pub(crate) fn png(svg: &str) -> Result<Vec<u8>> {
    let tree = read(svg)?;
    let size = tree.size().to_int_size().scale_by(MAGNIFICATION);
    let pixmap = size.and_then(|size| Pixmap::new(size.width(), size.height()));
    let mut pixmap = pixmap.ok_or_else(|| failure("it is too large for a PNG"))?;
    resvg::render(&tree, Transform::from_scale(MAGNIFICATION, MAGNIFICATION), &mut pixmap.as_mut());
    pixmap.encode_png().map_err(failure)
}

pub(crate) fn pdf(svg: &str) -> Result<Vec<u8>> {
    svg2pdf::to_pdf(&read(svg)?, Default::default(), Default::default()).map_err(failure)
}
