//! Text inside HTML and XML.

use analysis::text::printable;

/// Text that stays text, between tags or in an attribute.
pub(crate) fn escape(text: &str) -> String {
    html_escape::encode_quoted_attribute(&printable(text)).into()
}
