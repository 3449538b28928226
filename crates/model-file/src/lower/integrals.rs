//! `integral(integrand, s, from, to)`, and the gamma function that kernels are normalised with.

use super::{Lowered, Lowering};
use crate::error::Fault;
use crate::syntax::{Expression, Kind};
use dde_math::{BadIntegral, Function, Id, Node, Real, Symbol};
use std::ops::Range;

/// Stirling's series is summed at the argument plus this.
const SHIFT: u32 = 20;

/// Its terms `B₂ₖ / (2k (2k - 1))`. What they leave out is then below 1e-19 for positive arguments.
const STIRLING: [(f64, f64); 7] = [
    (1.0, 12.0),
    (-1.0, 360.0),
    (1.0, 1260.0),
    (-1.0, 1680.0),
    (1.0, 1188.0),
    (-691.0, 360_360.0),
    (1.0, 156.0),
];

/// The variable of an integral that is being read.
pub(super) struct Binding {
    name: String,
    /// How many definitions were open at the integral. Those inside it do not see the variable.
    level: usize,
}

impl Lowering<'_> {
    /// The variable of an integral, if the name is one.
    pub(super) fn variable(&mut self, name: &str, span: &Range<usize>) -> Option<Lowered> {
        let place = self
            .bindings
            .iter()
            .rposition(|own| own.name == name && own.level == self.open.len())?;
        Some(match place + 1 == self.bindings.len() {
            true => Ok(self.graph.add(Node::Dummy)),
            false => Err(self.bad_integral(BadIntegral::Nested, span)),
        })
    }

    fn bad_integral(&self, fault: BadIntegral, span: &Range<usize>) -> super::Misread {
        let [message, help] = fault.explanation();
        self.fail(Fault::new(span.clone(), message).help(help))
    }

    pub(super) fn integral(
        &mut self,
        arguments: &[Expression],
        span: &Range<usize>,
        lag: Id,
    ) -> Lowered {
        let fault = |message: &str| {
            Fault::new(span.clone(), message).help(
                "write integral(k*x(t - s), s, 0, tau): the integrand, its variable, from, to",
            )
        };
        if !self.takes_integrals {
            return Err(self.fail(Fault::new(
                span.clone(),
                "an integral can stand only in a model's equations and definitions",
            )));
        }
        let [integrand, Expression { kind: Kind::Name(name), .. }, from, to] = arguments else {
            return Err(
                self.fail(fault("`integral` takes four arguments, of which the second is a name"))
            );
        };
        if name == "t" {
            return Err(self.fail(fault("the variable of an integral cannot be the time")));
        }
        let limits = [self.limit(from, lag)?, self.limit(to, lag)?];
        let given = self.open.last().map_or(&[][..], |open| &open.1);
        if limits.iter().chain(given).any(|&id| self.graph.uses_dummy(id)) {
            return Err(self.bad_integral(BadIntegral::Nested, span));
        }
        self.bindings.push(Binding { name: name.clone(), level: self.open.len() });
        let integrand = self.at(integrand, lag)?;
        self.bindings.pop();
        let integral = self
            .graph
            .integral(integrand, limits)
            .map_err(|fault| self.bad_integral(fault, span))?;
        for id in self.graph.needed(&[integral], |_| false) {
            let Node::Integral { integrand, from, to } = self.graph.node(id) else { continue };
            let lags = self.graph.moving_lags(integrand);
            for limit in [from, to]
                .into_iter()
                .filter(|&limit| !self.graph.is_infinite(limit))
                .collect::<Vec<_>>()
            {
                let (at_limit, definition) =
                    (self.graph.substituted(&lags, limit), self.innermost());
                self.sites.extend(at_limit.into_iter().map(|lag| super::Site {
                    lag,
                    span: span.clone(),
                    definition,
                }));
            }
        }
        Ok(integral)
    }

    /// A limit, which may be `inf` with a sign.
    fn limit(&mut self, limit: &Expression, lag: Id) -> Lowered {
        let (is_negative, bare) = match &limit.kind {
            Kind::Sum(terms) if terms.len() == 1 => (terms[0].0, &terms[0].1),
            _ => (false, limit),
        };
        match &bare.kind {
            Kind::Name(name)
                if is_infinity(name)
                    && !self.names.contains_key(name)
                    && self.argument(name).is_none() =>
            {
                Ok(self.graph.number(if is_negative { f64::NEG_INFINITY } else { f64::INFINITY }))
            }
            _ => self.at(limit, lag),
        }
    }

    /// `Γ(z)` for `z > 0`. A square root makes it undefined below.
    pub(super) fn gamma(&mut self, argument: Id) -> Id {
        let value = Symbol::extend(&mut self.graph, || {
            let z = Symbol(argument);
            let far = z + f64::from(SHIFT);
            let series = STIRLING.iter().rev().fold(Symbol::number(0.0), |sum, &(above, below)| {
                sum / far.powi(2) + Symbol::number(above) / below
            });
            // The rounded π widens an enclosure by more than the series leaves out.
            let pi =
                Symbol::new(Node::Constant { bits: std::f64::consts::PI.to_bits(), exact: false });
            let stirling = (pi * 2.0 / far).sqrt() * (far * (far.ln() - 1.0) + series / far).exp();
            let domain = Symbol::new(Node::Apply(Function::Sqrt, argument)).powi(2);
            (1..SHIFT).fold(stirling, |value, k| value / (z + f64::from(k))) / domain
        });
        self.gammas.push((value.0, argument));
        value.0
    }
}

pub(super) fn is_infinity(name: &str) -> bool {
    ["inf", "infinity"].contains(&name.to_lowercase().as_str())
}
