//! Papers, their stored references, and whether today's results match them.

mod checked;
mod compare;
mod results;
mod selection;

pub(crate) use checked::{Checked, basis, is_repair, overview};
pub(crate) use results::{CLAIMS_SHEET, Reproduction, Sheet, reproduce};
pub use selection::Selection;
pub(crate) use selection::{Entry, bundled_ids, locate};
