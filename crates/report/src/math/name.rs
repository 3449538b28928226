//! How a name is set in type: `tau1` is τ₁, `x_max` has a subscript, and `x_star` a star.

/// Each Greek letter that differs from a Latin one, by its name in LaTeX.
const GREEK: [(&str, char); 38] = [
    ("alpha", 'α'),
    ("beta", 'β'),
    ("gamma", 'γ'),
    ("delta", 'δ'),
    ("varepsilon", 'ε'),
    ("epsilon", 'ϵ'),
    ("zeta", 'ζ'),
    ("eta", 'η'),
    ("theta", 'θ'),
    ("vartheta", 'ϑ'),
    ("iota", 'ι'),
    ("kappa", 'κ'),
    ("lambda", 'λ'),
    ("mu", 'μ'),
    ("nu", 'ν'),
    ("xi", 'ξ'),
    ("pi", 'π'),
    ("rho", 'ρ'),
    ("sigma", 'σ'),
    ("varsigma", 'ς'),
    ("tau", 'τ'),
    ("upsilon", 'υ'),
    ("varphi", 'φ'),
    ("phi", 'ϕ'),
    ("chi", 'χ'),
    ("psi", 'ψ'),
    ("omega", 'ω'),
    ("Gamma", 'Γ'),
    ("Delta", 'Δ'),
    ("Theta", 'Θ'),
    ("Lambda", 'Λ'),
    ("Xi", 'Ξ'),
    ("Pi", 'Π'),
    ("Sigma", 'Σ'),
    ("Upsilon", 'Υ'),
    ("Phi", 'Φ'),
    ("Psi", 'Ψ'),
    ("Omega", 'Ω'),
];
const SUBSCRIPT_DIGITS: [char; 10] = ['₀', '₁', '₂', '₃', '₄', '₅', '₆', '₇', '₈', '₉'];

/// The parts of a name, with Greek letters in place of their names.
#[derive(Debug, PartialEq)]
pub(crate) struct Name {
    pub(crate) base: String,
    pub(crate) subscript: String,
    pub(crate) is_starred: bool,
}

impl Name {
    pub(crate) fn new(text: &str) -> Self {
        let plain: String = text.chars().map(plain_digit).collect();
        let unstarred = plain.strip_suffix("_star").filter(|rest| !rest.is_empty());
        let rest = unstarred.unwrap_or(&plain);
        let letters = rest.trim_end_matches(|c: char| c.is_ascii_digit());
        let (base, subscript) = match rest.split_once('_') {
            Some((base, subscript)) if !base.is_empty() && !subscript.is_empty() => {
                (base, subscript)
            }
            _ if letters.is_empty() => (rest, ""),
            _ => rest.split_at(letters.len()),
        };
        Self { base: letter(base), subscript: letter(subscript), is_starred: unstarred.is_some() }
    }
}

fn plain_digit(c: char) -> char {
    let place = SUBSCRIPT_DIGITS.iter().position(|&digit| digit == c);
    place.map_or(c, |place| char::from(b'0' + place as u8))
}

fn letter(word: &str) -> String {
    let greek = GREEK.iter().find(|(name, _)| *name == word);
    greek.map_or_else(|| word.into(), |(_, letter)| letter.to_string())
}

/// The name in LaTeX of a Greek letter.
pub(crate) fn greek_name(letter: char) -> Option<&'static str> {
    GREEK.iter().find(|(_, own)| *own == letter).map(|(name, _)| *name)
}

/// A name as plain text for a plot. Only digits and some letters can be lowered there.
pub fn label(text: &str) -> String {
    let Name { base, subscript, is_starred } = Name::new(text);
    let lowered = |c: char| match c.to_digit(10) {
        Some(digit) => Some(SUBSCRIPT_DIGITS[digit as usize]),
        None => "ₐₑₕᵢⱼₖₗₘₙₒₚᵣₛₜᵤᵥₓ".chars().nth("aehijklmnoprstuvx".find(c)?),
    };
    let digits: Option<String> = subscript.chars().map(lowered).collect();
    let subscript = digits.unwrap_or_else(|| format!("_{subscript}"));
    format!("{base}{subscript}{}", if is_starred { "*" } else { "" })
}

#[cfg(test)]
mod tests {
    use super::label;

    #[test]
    fn names_get_their_letters_and_subscripts() {
        let names = ["x1", "tau_12", "x₁", "beta_max", "y2_star", "prey", "_a", "b_", "k_tau"];
        let labels = ["x₁", "τ₁₂", "x₁", "βₘₐₓ", "y₂*", "prey", "_a", "b_", "k_τ"];
        assert_eq!(names.map(label), labels);
    }
}
