//! Formulas as MathML.

use super::{Equation, Fence, Math, TIMES};
use crate::markup::escape;

impl Math {
    fn mathml(&self) -> String {
        let all = |parts: &[Self]| parts.iter().map(Self::mathml).collect::<String>();
        match self {
            Self::Letters(letters) => format!("<mi>{}</mi>", escape(letters)),
            Self::Digits(digits) => format!("<mn>{}</mn>", escape(digits)),
            // Without a gap, a name of several letters would run into the next.
            Self::Operator(TIMES) => format!("<mo lspace=\"0\" rspace=\"0.17em\">{TIMES}</mo>"),
            Self::Operator(operator) => format!("<mo>{}</mo>", escape(operator)),
            Self::Function(name) => format!("<mi>{name}</mi>"),
            Self::Text(text) => format!("<mtext>{}</mtext>", escape(text)),
            Self::Row(parts) => format!("<mrow>{}</mrow>", all(parts)),
            Self::Fraction(parts) => format!("<mfrac>{}</mfrac>", all(&parts[..])),
            Self::Lowered(parts) => format!("<msub>{}</msub>", all(&parts[..])),
            Self::Raised(parts) => format!("<msup>{}</msup>", all(&parts[..])),
            Self::Integral(limits) => format!("<msubsup><mo>∫</mo>{}</msubsup>", all(&limits[..])),
            Self::Root(inner) => format!("<msqrt>{}</msqrt>", inner.mathml()),
            Self::Fenced(fence, inner) => fenced(*fence, inner),
            Self::Grid(rows) => {
                let cell = |cell: &Self| format!("<mtd>{}</mtd>", cell.mathml());
                let row = |row: &Vec<Self>| {
                    format!("<mtr>{}</mtr>", String::from_iter(row.iter().map(cell)))
                };
                format!("<mtable>{}</mtable>", String::from_iter(rows.iter().map(row)))
            }
        }
    }
}

fn fenced(fence: Fence, inner: &Math) -> String {
    // Brackets stretch only with a mathematical font, which many readers lack. So the style sheet
    // draws those of a matrix.
    if let (Fence::Round, Math::Grid(_)) = (fence, inner) {
        return format!("<mrow class=\"matrix\">{}</mrow>", inner.mathml());
    }
    let signs = match fence {
        Fence::Round => ["(", ")"],
        Fence::Bars => ["|", "|"],
        Fence::Floor => ["⌊", "⌋"],
        Fence::Cases => ["{", ""],
    };
    let [open, close] =
        signs.map(|sign| format!("<mo stretchy=\"{}\">{sign}</mo>", inner.is_tall()));
    format!("<mrow>{open}{}{close}</mrow>", inner.mathml())
}

impl Equation {
    /// The equation as several `math` elements, between which a line may break.
    pub(crate) fn mathml(&self) -> String {
        let parts = if let Math::Row(parts) = &self.right {
            &parts[..]
        } else {
            std::slice::from_ref(&self.right)
        };
        let mut pieces = vec![format!("{}<mo>=</mo>", self.left.mathml())];
        for (place, part) in parts.iter().enumerate() {
            let piece = match part {
                Math::Operator(sign @ ("+" | "−")) if place > 0 => {
                    pieces.push(format!("<mo form=\"infix\">{sign}</mo>"));
                    continue;
                }
                Math::Operator("−") => "<mo form=\"prefix\">−</mo>".into(),
                part => part.mathml(),
            };
            if let Some(last) = pieces.last_mut() {
                *last += &piece;
            }
        }
        let elements =
            pieces.iter().map(|piece| format!("<math displaystyle=\"true\">{piece}</math>"));
        elements.collect::<Vec<_>>().join("<wbr>")
    }
}
