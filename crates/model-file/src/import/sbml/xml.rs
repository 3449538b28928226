//! Parses an SBML document, and refuses the elements that cannot be translated.

use crate::error::Fault;
use roxmltree::{Document, Node};
use std::ops::Range;

/// Limit on the nesting of elements, which keeps the recursion from overflowing the stack.
const MAX_DEPTH: usize = 200;

/// The elements that are translated, besides lists and MathML.
const TRANSLATED: [&str; 17] = [
    "model",
    "functionDefinition",
    "compartment",
    "species",
    "parameter",
    "localParameter",
    "initialAssignment",
    "assignmentRule",
    "rateRule",
    "reaction",
    "speciesReference",
    "stoichiometryMath",
    "kineticLaw",
    "event",
    "trigger",
    "delay",
    "eventAssignment",
];
/// The elements that have no effect on the values of a model.
const DESCRIPTIVE: [&str; 6] = [
    "notes",
    "annotation",
    "listOfUnitDefinitions",
    "listOfCompartmentTypes",
    "listOfSpeciesTypes",
    "listOfModifiers",
];
/// The packages that have no effect on the values of a model.
const DESCRIPTIVE_PACKAGES: [&str; 3] = ["layout", "render", "groups"];

/// Returns the position of the start tag of `node`, without its attributes.
pub(super) fn place(node: Node<'_, '_>) -> Range<usize> {
    let (text, start) = (node.document().input_text(), node.range().start);
    let length = text[start..].find(|c: char| c.is_whitespace() || c == '>').unwrap_or(0);
    start..start + length
}

pub(super) fn fault(node: Node<'_, '_>, message: impl Into<String>) -> Fault {
    Fault::new(place(node), message)
}

/// Returns the fault for the feature `what`, which must be a plural.
pub(super) fn unsupported(node: Node<'_, '_>, what: &str) -> Fault {
    fault(node, format!("{what} are not supported"))
}

pub(super) fn elements<'a>(node: Node<'a, 'a>) -> impl Iterator<Item = Node<'a, 'a>> {
    node.children().filter(Node::is_element)
}

pub(super) fn child<'a>(node: Node<'a, 'a>, name: &str) -> Option<Node<'a, 'a>> {
    elements(node).find(|child| child.tag_name().name() == name)
}

/// Returns the items of the list `name` in `node`.
pub(super) fn items<'a>(node: Node<'a, 'a>, name: &str) -> Vec<Node<'a, 'a>> {
    let lists = elements(node).filter(|list| list.tag_name().name() == name);
    lists.flat_map(elements).filter(|item| TRANSLATED.contains(&item.tag_name().name())).collect()
}

/// Returns the expression in the `math` element of `node`, if there is one.
pub(super) fn math<'a>(node: Node<'a, 'a>) -> Option<Node<'a, 'a>> {
    elements(child(node, "math")?).next()
}

/// Returns the identifier in the attribute `name`.
pub(super) fn identifier<'a>(node: Node<'a, 'a>, name: &str) -> Result<&'a str, Fault> {
    let text = node.attribute(name).map(str::trim);
    let text = text.ok_or_else(|| fault(node, format!("the attribute `{name}` is missing")))?;
    match text.is_ascii() && crate::syntax::is_name(text) {
        true => Ok(text),
        false => Err(fault(node, format!("`{text}` is not a valid identifier"))),
    }
}

/// Returns the Boolean attribute `name`, or `default` if it is absent.
pub(super) fn flag(node: Node<'_, '_>, name: &str, default: bool) -> Result<bool, Fault> {
    match node.attribute(name).map(str::trim) {
        None => Ok(default),
        Some("true" | "1") => Ok(true),
        Some("false" | "0") => Ok(false),
        Some(other) => Err(fault(node, format!("`{name}` must be true or false, not `{other}`"))),
    }
}

/// Parses a number in `node`, which must be finite.
pub(super) fn finite(node: Node<'_, '_>, text: &str) -> Result<f64, Fault> {
    let number = text.trim().parse().ok().filter(|number: &f64| number.is_finite());
    number.ok_or_else(|| fault(node, format!("`{}` is not a finite number", text.trim())))
}

/// Parses `text`, and checks that it is SBML of Level 2 or 3 with only supported elements.
pub(super) fn parse(text: &str) -> Result<Document<'_>, Fault> {
    check_depth(text)?;
    let document = Document::parse(text).map_err(|error| {
        let line: usize =
            text.split_inclusive('\n').take(error.pos().row as usize - 1).map(str::len).sum();
        let column: usize =
            text[line..].chars().take(error.pos().col as usize - 1).map(char::len_utf8).sum();
        Fault::new(line + column..line + column + 1, format!("this is not valid XML: {error}"))
    })?;
    let root = document.root_element();
    if root.tag_name().name() != "sbml" {
        return Err(fault(root, "this XML file is not SBML"));
    }
    if !matches!(root.attribute("level").map(str::trim), Some("2" | "3")) {
        return Err(fault(root, "only Levels 2 and 3 of SBML are supported"));
    }
    for attribute in root.attributes().filter(|own| own.name() == "required") {
        if matches!(attribute.value().trim(), "true" | "1") {
            return Err(package(root, attribute.namespace().unwrap_or_default()));
        }
    }
    elements(root).try_for_each(|node| check_supported(node, root.tag_name().namespace()))?;
    Ok(document)
}

/// Returns the name of the package in a namespace that ends in `/name/version1`.
fn package_name(namespace: &str) -> &str {
    namespace.rsplit('/').nth(1).unwrap_or(namespace)
}

fn package(node: Node<'_, '_>, namespace: &str) -> Fault {
    fault(node, format!("the SBML package `{}` is not supported", package_name(namespace)))
}

/// Fails at the first element in `node` that has an effect and is not translated. `core` is the
/// namespace of SBML itself.
fn check_supported(node: Node<'_, '_>, core: Option<&str>) -> Result<(), Fault> {
    let (name, namespace) = (node.tag_name().name(), node.tag_name().namespace());
    match name {
        "math" => Ok(()),
        _ if namespace != core => match namespace.unwrap_or_default() {
            other if DESCRIPTIVE_PACKAGES.contains(&package_name(other)) => Ok(()),
            other => Err(package(node, other)),
        },
        _ if DESCRIPTIVE.contains(&name) => Ok(()),
        "algebraicRule" => Err(unsupported(node, "algebraic rules")),
        "constraint" => Err(unsupported(node, "constraints")),
        "priority" => Err(unsupported(node, "priorities of events")),
        "reaction" if flag(node, "fast", false)? => Err(unsupported(node, "fast reactions")),
        _ if TRANSLATED.contains(&name) || name.starts_with("listOf") => {
            let is_misplaced = |parent: Node<'_, '_>| !belongs_in(name, parent.tag_name().name());
            if node.parent_element().is_some_and(is_misplaced) {
                return Err(fault(node, format!("the element `{name}` cannot stand here")));
            }
            elements(node).try_for_each(|inner| check_supported(inner, core))
        }
        _ => Err(fault(node, format!("the element `{name}` is not supported"))),
    }
}

/// Returns whether the translation looks for the element `name` in the element `parent`.
fn belongs_in(name: &str, parent: &str) -> bool {
    let list_of = |name: &str| format!("listof{}", name.to_lowercase().trim_end_matches('s'));
    match name {
        "model" => parent == "sbml",
        "assignmentRule" | "rateRule" => parent == "listOfRules",
        "speciesReference" => ["listOfReactants", "listOfProducts"].contains(&parent),
        "stoichiometryMath" => parent == "speciesReference",
        "kineticLaw" | "listOfReactants" | "listOfProducts" => parent == "reaction",
        "trigger" | "delay" | "listOfEventAssignments" => parent == "event",
        "listOfLocalParameters" => parent == "kineticLaw",
        "listOfParameters" => ["model", "kineticLaw"].contains(&parent),
        _ if name.starts_with("listOf") => parent == "model",
        _ => parent.to_lowercase().trim_end_matches('s') == list_of(name),
    }
}

/// Fails if elements nest deeper than [`MAX_DEPTH`], or if the text declares a document type, which
/// could define entities.
fn check_depth(text: &str) -> Result<(), Fault> {
    let (mut depth, mut start) = (0_usize, 0);
    while let Some(offset) = text[start..].find('<') {
        start += offset;
        let (rest, here) = (&text[start..], start..start + 1);
        let opaque = [("<!--", "-->"), ("<![CDATA[", "]]>"), ("<?", "?>")];
        if let Some((open, close)) = opaque.iter().find(|marks| rest.starts_with(marks.0)) {
            start += rest[open.len()..].find(close).map_or(rest.len(), |at| open.len() + at);
            continue;
        }
        if rest.starts_with("<!") {
            return Err(Fault::new(
                here,
                "document type declarations and entities are not supported",
            ));
        }
        let mut quote = None;
        let length = rest.find(|c| {
            if quote == Some(c) || quote.is_none() && "'\"".contains(c) {
                quote = quote.xor(Some(c));
            }
            c == '>' && quote.is_none()
        });
        let tag = &rest[..length.unwrap_or(rest.len())];
        depth = match tag {
            _ if tag.starts_with("</") => depth.saturating_sub(1),
            _ => depth + usize::from(!tag.ends_with('/')),
        };
        if depth > MAX_DEPTH {
            return Err(Fault::new(
                here,
                format!("elements nest deeper than the limit of {MAX_DEPTH}"),
            ));
        }
        start += tag.len();
    }
    Ok(())
}
