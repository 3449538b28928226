//! Integrals, brought to the form in which their variable is the lag.

use super::{Graph, Id, Node};

/// An integral that cannot be brought to that form.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum BadIntegral {
    /// Its reads do not all move through the past at one steady pace.
    UnevenLags,
    /// It holds another integral that is no constant.
    Nested,
    /// It reaches into the endless future, or over both halves of the line.
    Future,
}

impl BadIntegral {
    /// What is wrong, and how to mend it.
    pub fn explanation(self) -> [&'static str; 2] {
        match self {
            Self::UnevenLags => [
                "the times that an integral reads must be linear in its variable, with one slope",
                "write x(t - s), or x(t - tau - s)",
            ],
            Self::Nested => [
                "an integral inside another can only be a constant",
                "make the inner one a state of its own",
            ],
            Self::Future => [
                "an integral can be endless only towards the past",
                "write integral(k(s)*x(t - s), s, 0, inf)",
            ],
        }
    }
}

impl Graph {
    /// The integral over [`Node::Dummy`]. In the result each lag that holds the variable is the
    /// variable plus an offset, and only the upper limit can be infinite.
    pub fn integral(&mut self, integrand: Id, limits: [Id; 2]) -> Result<Id, BadIntegral> {
        let is_moving =
            |id: Id| self.is_integral(id) && (self.uses_state(id) || self.uses_time(id));
        if self.needed(&[integrand, limits[0], limits[1]], |_| false).into_iter().any(is_moving) {
            return Err(BadIntegral::Nested);
        }
        let (integrand, [from, to], scale) = self.in_lags(integrand, limits)?;
        if self.is_infinite(from) || self.is_infinite(to) && self.sign(to) < 0.0 {
            return Err(BadIntegral::Future);
        }
        let (inner, outer): (Vec<_>, Vec<_>) =
            self.factors(integrand).into_iter().partition(|factor| self.uses_dummy(factor.0));
        let (integrand, coefficient) = (self.product(&inner), self.product(&outer));
        let coefficient = self.add(Node::Div(coefficient, scale));
        let integral = self.add(Node::Integral { integrand, from, to });
        Ok(self.add(Node::Mul(coefficient, integral)))
    }

    /// The integrand and the limits with the first lag as the variable, and what the integral
    /// must then be divided by.
    fn in_lags(
        &mut self,
        integrand: Id,
        limits: [Id; 2],
    ) -> Result<(Id, [Id; 2], Id), BadIntegral> {
        let lags = self.moving_lags(integrand);
        let lines: Option<Vec<[Id; 2]>> = lags.iter().map(|&lag| self.line(lag)).collect();
        let lines = lines.ok_or(BadIntegral::UnevenLags)?;
        let [zero, one] = [0.0, 1.0].map(|value| self.number(value));
        let [slope, offset] = lines.first().copied().unwrap_or([one, zero]);
        if lines.iter().any(|line| line[0] != slope) {
            return Err(BadIntegral::UnevenLags);
        }
        let is_reversed = self.exact(slope).is_some_and(|slope| slope < 0.0)
            || matches!(self.node(slope), Node::Neg(_));
        let scale = if is_reversed { self.add(Node::Neg(slope)) } else { slope };

        let dummy = self.add(Node::Dummy);
        let shifted =
            self.add(if is_reversed { Node::Sub(offset, dummy) } else { Node::Sub(dummy, offset) });
        let old_variable = self.add(Node::Div(shifted, scale));
        let mut reads = Vec::new();
        for (&lag, line) in lags.iter().zip(&lines) {
            let difference = self.add(Node::Sub(line[1], offset));
            let difference = self.cancelled(difference);
            reads.push((
                self.substituted(&[lag], old_variable)[0],
                self.add(Node::Add(dummy, difference)),
            ));
        }
        let integrand = self.substituted(&[integrand], old_variable);
        let integrand = self.rewrite(&integrand, |graph, node| match node {
            Node::Read { state, rate, lag } => {
                let lag = reads.iter().find(|read| read.0 == lag)?.1;
                Some(graph.add(Node::Read { state, rate, lag }))
            }
            _ => None,
        });
        let integrand = self.rewrite(&integrand, |graph, node| {
            let id = graph.add(node);
            (graph.is_sum(id) && graph.uses_dummy(id)).then(|| graph.cancelled(id))
        })[0];

        let mut limits = limits.map(|limit| {
            if self.is_infinite(limit) {
                let sign = if is_reversed { -self.sign(limit) } else { self.sign(limit) };
                return self.number(sign * f64::INFINITY);
            }
            let moved = self.add(Node::Mul(scale, limit));
            let lag = self.add(if is_reversed {
                Node::Sub(offset, moved)
            } else {
                Node::Add(moved, offset)
            });
            self.cancelled(lag)
        });
        if is_reversed {
            limits.reverse();
        }
        Ok((integrand, limits, scale))
    }

    /// The distinct lags that hold the variable of an integrand.
    pub fn moving_lags(&self, integrand: Id) -> Vec<Id> {
        let lag_of = |id: Id| match self.node(id) {
            Node::Read { lag, .. } if self.uses_dummy(lag) => Some(lag),
            _ => None,
        };
        let inside = self.needed(&[integrand], |id| !self.uses_dummy(id));
        let mut lags: Vec<Id> = inside.into_iter().filter_map(lag_of).collect();
        lags.sort_unstable();
        lags.dedup();
        lags
    }

    /// The largest parts of the integrals in `roots` that do not hold their variable, but do change
    /// with the time or a state. They are the same at all nodes of a quadrature.
    pub fn integral_arguments(&self, roots: &[Id]) -> Vec<Id> {
        let mut parts = Vec::new();
        for id in self.needed(roots, |id| self.is_integral(id) || !self.uses_integral(id)) {
            if self.is_integral(id) {
                self.node(id).operands(|operand| parts.push(operand));
            }
        }
        let mut parts = self.needed(&parts, |id| !self.uses_dummy(id));
        parts.retain(|&id| !self.uses_dummy(id) && (self.uses_time(id) || self.uses_state(id)));
        parts
    }

    /// The integrals in `roots` that change with the time or a state.
    pub fn moving_integrals(&self, roots: &[Id]) -> Vec<Id> {
        let mut found = self.needed(roots, |id| self.is_integral(id) || !self.uses_integral(id));
        found.retain(|&id| self.is_integral(id) && (self.uses_time(id) || self.uses_state(id)));
        found
    }

    /// Copies of `roots` with `value` for the variable. An inner integral keeps its own.
    pub fn substituted(&mut self, roots: &[Id], value: Id) -> Vec<Id> {
        let mut copies = std::collections::HashMap::new();
        for id in self.needed(roots, |id| !self.uses_dummy(id)) {
            let copy = match self.node(id) {
                Node::Dummy => value,
                _ if !self.uses_dummy(id) => id,
                node => self.add(node.map(|operand| copies[&operand])),
            };
            copies.insert(id, copy);
        }
        roots.iter().map(|root| copies[root]).collect()
    }

    /// The slope and the offset of an expression that is linear in the variable.
    pub fn line(&mut self, id: Id) -> Option<[Id; 2]> {
        if !self.uses_dummy(id) {
            return Some([self.number(0.0), id]);
        }
        let mut line = [self.number(0.0); 2];
        if self.is_sum(id) {
            for (term, negated) in self.summands(id) {
                let own = self.line(term)?;
                let join = if negated { Node::Sub } else { Node::Add };
                line = [0, 1].map(|part| self.add(join(line[part], own[part])));
            }
            return Some(line);
        }
        match self.node(id) {
            Node::Dummy => Some([self.number(1.0), line[1]]),
            Node::Mul(fixed, rest) | Node::Mul(rest, fixed) if !self.uses_dummy(fixed) => {
                Some(self.line(rest)?.map(|part| self.add(Node::Mul(fixed, part))))
            }
            Node::Div(rest, fixed) if !self.uses_dummy(fixed) => {
                let own = self.line(rest)?;
                Some(own.map(
                    |part| if part == line[1] { part } else { self.add(Node::Div(part, fixed)) },
                ))
            }
            _ => None,
        }
    }

    /// A sum without the terms that it both adds and subtracts.
    fn cancelled(&mut self, sum: Id) -> Id {
        if let Node::Sub(a, b) = self.node(sum)
            && a == b
        {
            return self.number(0.0);
        }
        let terms = self.summands(sum);
        let mut kept: Vec<(Id, bool)> = Vec::new();
        for &(term, negated) in &terms {
            match kept.iter().position(|&other| other == (term, !negated)) {
                Some(place) => drop(kept.remove(place)),
                None => kept.push((term, negated)),
            }
        }
        if kept.len() == terms.len() {
            return sum;
        }
        let zero = self.number(0.0);
        kept.into_iter().fold(zero, |sum, (term, negated)| {
            self.add(if negated { Node::Sub(sum, term) } else { Node::Add(sum, term) })
        })
    }

    /// The value of a number with any sign before it, and NaN for another expression.
    fn literal(&self, id: Id) -> f64 {
        match self.node(id) {
            Node::Constant { bits, .. } => f64::from_bits(bits),
            Node::Neg(inner) => -self.literal(inner),
            _ => f64::NAN,
        }
    }

    fn sign(&self, id: Id) -> f64 {
        self.literal(id).signum()
    }

    /// Whether the expression is an infinite limit.
    pub fn is_infinite(&self, id: Id) -> bool {
        self.literal(id).is_infinite()
    }
}

impl Graph {
    /// Whether a switch at this node can jump. `abs`, `min` and `max` only have kinks.
    pub fn may_jump(&self, id: Id) -> bool {
        let Node::Select { test, negative, otherwise } = self.node(id) else {
            return self.is_floor(id);
        };
        let is_extreme = [Node::Sub(negative, otherwise), Node::Sub(otherwise, negative)]
            .contains(&self.node(test));
        !(is_extreme || otherwise == test && self.node(negative) == Node::Neg(test))
    }

    /// Whether one of these parameters, or a state, moves a jump inside an integral of `roots`.
    pub fn moves_jump_in_kernel(&self, roots: &[Id], parameters: &[usize]) -> bool {
        let is_moved =
            |id: Id| matches!(self.node(id), Node::Parameter(index) if parameters.contains(&index));
        let moves = |id: Id| {
            let test = if let Node::Select { test, .. } = self.node(id) { test } else { id };
            self.uses_dummy(test)
                && (self.uses_state(test)
                    || self.needed(&[test], |_| false).into_iter().any(is_moved))
        };
        self.needed(roots, |_| false).into_iter().any(|id| self.may_jump(id) && moves(id))
    }
}
