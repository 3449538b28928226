//! A recursive-descent parser. From loosest to tightest: `or`, `and`, comparisons, `+ -`, `* /`,
//! a leading sign, `^`.

use super::lexer::{Token, decimal_comma, tokens};
use super::{Expression, Kind};
use crate::error::Fault;
use std::ops::Range;

/// How deep brackets, signs and powers may nest.
const DEEPEST: usize = 100;

type Parsed = Result<Expression, Fault>;

pub(crate) fn parse(text: &str) -> Parsed {
    let mut parser = Parser { text, tokens: tokens(text)?, next: 0, depth: 0 };
    let expression = parser.any()?;
    match parser.peek() {
        Token::End => Ok(expression),
        _ => Err(parser.unexpected()),
    }
}

/// How to write an equation of second order for the state `name`.
pub(crate) fn second_derivative_help(name: &str) -> String {
    format!("add a state for the first derivative: {name} = \"v\", and v = \"…\" for {name}''")
}

struct Parser<'a> {
    text: &'a str,
    /// The last one is `End`, which is never taken.
    tokens: Vec<(Token, Range<usize>)>,
    next: usize,
    depth: usize,
}

impl Parser<'_> {
    fn peek(&self) -> &Token {
        &self.tokens[self.next].0
    }

    fn span(&self) -> Range<usize> {
        self.tokens[self.next].1.clone()
    }

    fn take(&mut self, sign: char) -> bool {
        let found = *self.peek() == Token::Sign(sign);
        self.next += usize::from(found);
        found
    }

    /// `Some(false)` after taking `first`, and `Some(true)` after taking `second`.
    fn take_either(&mut self, first: char, second: char) -> Option<bool> {
        if self.take(first) { Some(false) } else { self.take(second).then_some(true) }
    }

    fn finish(&self, start: usize, kind: Kind) -> Parsed {
        Ok(Expression { kind, span: start..self.tokens[self.next.saturating_sub(1)].1.end })
    }

    /// Operands joined by either of two signs, each with whether the second sign came before it.
    fn list(
        &mut self,
        signs: [char; 2],
        operand: fn(&mut Self) -> Parsed,
        kind: fn(Vec<(bool, Expression)>) -> Kind,
    ) -> Parsed {
        let (start, first) = (self.span().start, operand(self)?);
        let mut rest = Vec::new();
        while let Some(is_second) = self.take_either(signs[0], signs[1]) {
            rest.push((is_second, operand(self)?));
        }
        if rest.is_empty() {
            return Ok(first);
        }
        rest.insert(0, (false, first));
        self.finish(start, kind(rest))
    }

    fn any(&mut self) -> Parsed {
        self.list(['|'; 2], Self::all, |items| Kind::Any(items.into_iter().map(|x| x.1).collect()))
    }

    fn all(&mut self) -> Parsed {
        self.list(['&'; 2], Self::comparison, |items| {
            Kind::All(items.into_iter().map(|x| x.1).collect())
        })
    }

    fn comparison(&mut self) -> Parsed {
        let (start, first) = (self.span().start, self.sum()?);
        let (mut sides, mut relations) = (Vec::new(), Vec::new());
        while let Token::Relation(relation) = *self.peek() {
            self.next += 1;
            relations.push(relation);
            sides.push(self.sum()?);
        }
        if sides.is_empty() {
            return Ok(first);
        }
        sides.insert(0, first);
        self.finish(start, Kind::Compare(sides, relations))
    }

    fn sum(&mut self) -> Parsed {
        self.list(['+', '-'], Self::product, Kind::Sum)
    }

    fn product(&mut self) -> Parsed {
        self.list(['*', '/'], Self::signed, Kind::Product)
    }

    fn signed(&mut self) -> Parsed {
        let start = self.span().start;
        self.depth += 1;
        if self.depth > DEEPEST {
            let message = format!("the expression nests deeper than the limit of {DEEPEST}");
            return Err(Fault::new(self.span(), message).help("move parts of it to [definitions]"));
        }
        let expression = if let Some(is_negative) = self.take_either('+', '-') {
            let operand = self.signed()?;
            self.finish(start, Kind::Sum(vec![(is_negative, operand)]))
        } else {
            let base = self.atom()?;
            if self.take('^') {
                let exponent = self.signed()?;
                self.finish(start, Kind::Power(Box::new([base, exponent])))
            } else {
                Ok(base)
            }
        };
        self.depth -= 1;
        expression
    }

    fn atom(&mut self) -> Parsed {
        let span = self.span();
        if self.take('(') {
            let inner = self.any()?;
            self.close(span.clone())?;
            let inner = self.finish(span.start, inner.kind)?;
            // Any other bracket here is a product without its star.
            let is_time = |place: usize| matches!(self.tokens.get(place), Some((Token::Name(name), _)) if name == "t");
            let open = self.span();
            if !(is_time(self.next + 1) && self.take('(')) {
                return Ok(inner);
            }
            let time = self.any()?;
            self.close(open)?;
            return self.finish(span.start, Kind::Delayed(Box::new([inner, time])));
        }
        let kind = match self.peek().clone() {
            Token::Number { value, exact } => Kind::Number { value, exact },
            Token::Name(name) => Kind::Name(name),
            Token::End => {
                return Err(Fault::new(
                    span,
                    "the expression ends where a number or a name should follow",
                ));
            }
            _ => {
                let found = &self.text[span.clone()];
                return Err(Fault::new(
                    span,
                    format!("`{found}` stands where a number or a name should"),
                ));
            }
        };
        self.next += 1;
        let Kind::Name(name) = kind else { return self.finish(span.start, kind) };
        let (primed, open) = (self.take('\''), self.span());
        if primed && self.take('\'') {
            let fault = Fault::new(span.start..open.end, "a second derivative cannot be written");
            return Err(fault.help(second_derivative_help(&name)));
        }
        if !self.take('(') {
            let needs_time = || {
                Fault::new(span.clone(), "a derivative needs a time in the past").help(format!(
                    "write {name}'(t - tau); for the present one, put in its equation"
                ))
            };
            return if primed {
                Err(needs_time())
            } else {
                self.finish(span.start, Kind::Name(name))
            };
        }
        let mut arguments = vec![self.any()?];
        while self.take(',') {
            arguments.push(self.any()?);
        }
        self.close(open)?;
        self.finish(span.start, Kind::Call { name, primed, arguments })
    }

    fn close(&mut self, open: Range<usize>) -> Result<(), Fault> {
        match self.peek() {
            Token::End => Err(Fault::new(open, "this bracket is never closed").help("add a `)`")),
            _ => {
                if self.take(')') {
                    Ok(())
                } else {
                    Err(self.unexpected())
                }
            }
        }
    }

    /// The fault of a token that follows a complete expression.
    fn unexpected(&self) -> Fault {
        let (span, (last, before)) =
            (self.span(), self.tokens[self.next.saturating_sub(1)].clone());
        let (left, right) = (&self.text[before.clone()], &self.text[span.clone()]);
        let is_number = |token: &Token| matches!(token, Token::Number { .. });
        match self.peek() {
            Token::Sign(',') if is_number(&last) && is_number(&self.tokens[self.next + 1].0) => {
                decimal_comma(span)
            }
            Token::Sign(')') => Fault::new(span, "this bracket was never opened"),
            next if is_number(next) && is_number(&last) => {
                Fault::new(before.start..span.end, "two numbers in a row")
                    .help("write a number without spaces or separators, and a product with `*`")
            }
            Token::Number { .. } | Token::Name(_) | Token::Sign('(') => Fault::new(
                before.start..span.end,
                format!("an operator is missing between `{left}` and `{right}`"),
            )
            .help(format!("write a product with a star: {left}*{right}")),
            _ => Fault::new(span, format!("`{right}` is not expected here")),
        }
    }
}
