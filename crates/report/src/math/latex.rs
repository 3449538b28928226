//! Formulas and text as LaTeX.

use super::name::greek_name;
use super::{Equation, Fence, Math, TIMES};
use analysis::text::printable;

/// A sum is broken into lines of about so many symbols.
const LINE_LENGTH: usize = 55;

/// Text in which no sign is a command. Greek letters and the signs of our own sentences are spelled
/// so that pdfLaTeX can set them.
pub(crate) fn escape(text: &str) -> String {
    let spelled = |c: char| match c {
        '#' | '$' | '%' | '&' | '_' | '{' | '}' => format!("\\{c}"),
        '\\' => "\\textbackslash{}".into(),
        '~' => "\\textasciitilde{}".into(),
        '^' => "\\textasciicircum{}".into(),
        '\u{a0}' => "~".into(),
        _ => in_formula(c).map_or_else(|| c.into(), |formula| format!("\\ensuremath{{{formula}}}")),
    };
    printable(text).chars().map(spelled).collect()
}

fn in_formula(c: char) -> Option<String> {
    Some(match c {
        '<' | '>' | '|' => c.into(),
        '−' => "-".into(),
        '·' => "\\cdot".into(),
        '′' => "'".into(),
        '²' => "{}^2".into(),
        'ₖ' => "{}_k".into(),
        '₀'..='₉' => format!("{{}}_{}", c as u32 - '₀' as u32),
        _ => format!("\\{}", greek_name(c)?),
    })
}

fn operator(sign: &str) -> &str {
    match sign {
        TIMES => "\\,",
        "−" => "-",
        "·" => "\\cdot",
        "×" => "\\times",
        "′" => "\\prime",
        "∗" => "*",
        "…" => "\\dots",
        "∞" => "\\infty",
        "∂" => "\\partial",
        plain => plain,
    }
}

fn letters(word: &str) -> String {
    match word.chars().collect::<Vec<_>>()[..] {
        [letter] if letter.is_ascii_alphabetic() => word.into(),
        [letter] if let Some(name) = greek_name(letter) => format!("\\{name}"),
        _ => format!("\\textit{{{}}}", escape(word)),
    }
}

impl Math {
    pub(crate) fn latex(&self) -> String {
        match self {
            Self::Letters(word) => letters(word),
            Self::Digits(digits) => digits.clone(),
            Self::Operator(sign) => operator(sign).into(),
            Self::Function(name) => format!("\\operatorname{{{name}}}"),
            Self::Text(text) => format!("\\text{{{}}}", escape(text)),
            Self::Row(parts) => parts.iter().map(Self::latex).collect::<Vec<_>>().join(" "),
            Self::Fraction(parts) => {
                format!("\\frac{{{}}}{{{}}}", parts[0].latex(), parts[1].latex())
            }
            Self::Lowered(parts) => format!("{}_{{{}}}", parts[0].latex(), parts[1].latex()),
            Self::Raised(parts) => match &parts[0] {
                base @ Self::Raised(_) => format!("{{{}}}^{{{}}}", base.latex(), parts[1].latex()),
                base => format!("{}^{{{}}}", base.latex(), parts[1].latex()),
            },
            Self::Integral(limits) => {
                format!("\\int_{{{}}}^{{{}}}", limits[0].latex(), limits[1].latex())
            }
            Self::Root(inner) => format!("\\sqrt{{{}}}", inner.latex()),
            Self::Fenced(fence, inner) => fenced(*fence, inner),
            Self::Grid(rows) => {
                let row =
                    |row: &Vec<Self>| row.iter().map(Self::latex).collect::<Vec<_>>().join(" & ");
                let columns = "r".repeat(rows.first().map_or(1, Vec::len));
                let body = rows.iter().map(row).collect::<Vec<_>>().join(" \\\\ ");
                format!("\\begin{{array}}{{{columns}}} {body} \\end{{array}}")
            }
        }
    }

    /// About how many symbols wide it is.
    fn width(&self) -> usize {
        match self {
            Self::Letters(text) | Self::Digits(text) | Self::Text(text) => text.chars().count(),
            Self::Operator(TIMES) => 0,
            Self::Operator(_) => 2,
            Self::Function(name) => name.len(),
            Self::Row(parts) => parts.iter().map(Self::width).sum(),
            Self::Fraction(parts) | Self::Integral(parts) => parts[0].width().max(parts[1].width()),
            Self::Lowered(parts) | Self::Raised(parts) => parts[0].width() + parts[1].width(),
            Self::Root(inner) | Self::Fenced(_, inner) => inner.width() + 2,
            Self::Grid(rows) => {
                rows.iter().map(|row| row.iter().map(Self::width).sum()).max().unwrap_or(0)
            }
        }
    }
}

fn fenced(fence: Fence, inner: &Math) -> String {
    let [open, close] = match fence {
        Fence::Round => ["(", ")"],
        Fence::Bars => ["\\lvert", "\\rvert"],
        Fence::Floor => ["\\lfloor", "\\rfloor"],
        Fence::Cases => ["\\{", "."],
    };
    match inner.is_tall() {
        true => format!("\\left{open} {} \\right{close}", inner.latex()),
        false => format!("{open} {} {close}", inner.latex()),
    }
}

impl Equation {
    /// The equation as a row of `align`, or as several if it is a long sum.
    pub(crate) fn latex(&self) -> String {
        let parts = if let Math::Row(parts) = &self.right {
            &parts[..]
        } else {
            std::slice::from_ref(&self.right)
        };
        let mut text = format!("{} &=", self.left.latex());
        let mut width = 0;
        for term in parts.chunk_by(|_, next| !matches!(next, Math::Operator("+" | "−"))) {
            let own: usize = term.iter().map(Math::width).sum();
            if width > 0 && width + own > LINE_LENGTH {
                text += " \\\\\n    &\\quad {}";
                width = 0;
            }
            width += own;
            text.extend(term.iter().map(|part| format!(" {}", part.latex())));
        }
        text
    }
}
