//! Takes out of an integral the parts that are the same at all nodes of a quadrature.

use dde_math::{Graph, Id, Node};

/// An integral in which the parts that change with the time or the state, and do not hold its
/// variable, stand as further parameters.
#[derive(Clone, Debug)]
pub(crate) struct Separated {
    pub(crate) integrand: Id,
    pub(crate) limits: [Id; 2],
    /// Those parts.
    pub(crate) arguments: Vec<Id>,
}

impl Separated {
    /// That of the integral at the node `id`, in a model of so many parameters.
    pub(crate) fn new(graph: &mut Graph, id: Id, parameters: usize) -> Self {
        let mut parts = Vec::new();
        graph.node(id).operands(|operand| parts.push(operand));
        let arguments = graph.integral_arguments(&[id]);
        let places = arguments.iter().zip(parameters..);
        let copies =
            places.map(|(&part, index)| (part, graph.add(Node::Parameter(index)))).collect();
        let parts = graph.replaced(&parts, copies);
        Self { integrand: parts[0], limits: [parts[1], parts[2]], arguments }
    }
}
