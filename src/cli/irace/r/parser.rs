//! Makes an expression of R's tokens, with R's order of operators.

use super::{Constant, Token, statements};

/// It bounds the recursion of all that walks an expression, so a chain of operators counts too.
const DEEPEST: usize = 200;

const NOT: u8 = 3;
const SIGN: u8 = 9;
const POWER: u8 = 10;

#[derive(Clone, Debug)]
pub enum Expression {
    Constant(Constant),
    Name(String),
    /// A function or an operator, with its arguments.
    Call(String, Vec<Expression>),
    /// An argument such as `sep = "/"`.
    Named(String, Box<Expression>),
}

impl Expression {
    /// The variables that it reads.
    pub fn names(&self) -> Vec<&str> {
        match self {
            Self::Constant(_) => Vec::new(),
            Self::Name(name) => vec![name],
            Self::Call(_, arguments) => arguments.iter().flat_map(Self::names).collect(),
            Self::Named(_, value) => value.names(),
        }
    }
}

pub fn parse_text(code: &str) -> Result<Expression, String> {
    match &statements(code).map_err(|(_, fault)| fault)?[..] {
        [only] => parse(&only.tokens),
        _ => Err("it is not one expression".to_owned()),
    }
}

pub fn parse(tokens: &[Token]) -> Result<Expression, String> {
    let mut parser = Parser(tokens);
    let (expression, _) = parser.expression(0, 0)?;
    parser.0.first().map_or(Ok(expression), |extra| Err(unexpected(Some(extra))))
}

/// The tokens that are left.
struct Parser<'a>(&'a [Token]);

/// An expression and its height, or a fault.
type Parsed = Result<(Expression, usize), String>;

impl Parser<'_> {
    fn expression(&mut self, weakest: u8, depth: usize) -> Parsed {
        if depth > DEEPEST {
            return Err(too_deep());
        }
        let mut left = self.operand(depth + 1)?;
        while let Some(Token::Symbol(symbol)) = self.0.first()
            && let Some((operator, strength)) = infix(symbol).filter(|it| it.1 >= weakest)
        {
            self.0 = &self.0[1..];
            let right = self.expression((strength + 1).min(POWER), depth + 1)?;
            left = call(operator, vec![left, right])?;
        }
        Ok(left)
    }

    fn operand(&mut self, depth: usize) -> Parsed {
        let constant = match self.0.split_off_first() {
            Some(Token::Number(number)) => Constant::Number(*number),
            Some(Token::Text(text)) => Constant::Text(text.clone()),
            Some(Token::Name(name)) if self.takes("(") => return call(name, self.list(depth)?),
            Some(Token::Name(name)) => match name.as_str() {
                "TRUE" => Constant::Truth(true),
                "FALSE" => Constant::Truth(false),
                "NA" => Constant::Missing,
                "NULL" => return call("c", Vec::new()),
                _ => return Ok((Expression::Name(name.clone()), 0)),
            },
            Some(token) if token.is("!") => return call("!", vec![self.expression(NOT, depth)?]),
            Some(token) if token.is("-") => return call("-", vec![self.expression(SIGN, depth)?]),
            Some(token) if token.is("+") => return self.expression(SIGN, depth),
            Some(token) if token.is("(") => {
                let inner = self.expression(0, depth)?;
                return if self.takes(")") { Ok(inner) } else { Err(unexpected(self.0.first())) };
            }
            other => return Err(unexpected(other)),
        };
        Ok((Expression::Constant(constant), 0))
    }

    /// The arguments of a call, up to its closing bracket.
    fn list(&mut self, depth: usize) -> Result<Vec<(Expression, usize)>, String> {
        let mut arguments = Vec::new();
        while !self.takes(")") {
            if !arguments.is_empty() && !self.takes(",") {
                return Err(unexpected(self.0.first()));
            }
            arguments.push(match self.0 {
                [Token::Name(name), equals, rest @ ..] if equals.is("=") => {
                    self.0 = rest;
                    let (value, height) = self.expression(0, depth)?;
                    (Expression::Named(name.clone(), value.into()), height + 1)
                }
                _ => self.expression(0, depth)?,
            });
        }
        Ok(arguments)
    }

    fn takes(&mut self, symbol: &str) -> bool {
        self.0.first().is_some_and(|token| token.is(symbol)) && self.0.split_off_first().is_some()
    }
}

fn call(function: &str, arguments: Vec<(Expression, usize)>) -> Parsed {
    let height = arguments.iter().map(|(_, height)| height + 1).max().unwrap_or(0);
    if height > DEEPEST {
        return Err(too_deep());
    }
    let arguments = arguments.into_iter().map(|(argument, _)| argument).collect();
    Ok((Expression::Call(function.to_owned(), arguments), height))
}

/// An operator's one spelling, and how strongly it binds.
fn infix(symbol: &str) -> Option<(&str, u8)> {
    Some(match symbol {
        "|" | "||" => ("|", 1),
        "&" | "&&" => ("&", 2),
        "==" | "!=" | "<" | "<=" | ">" | ">=" => (symbol, 4),
        "+" | "-" => (symbol, 5),
        "*" | "/" => (symbol, 6),
        _ if symbol.len() > 1 && symbol.starts_with('%') => (symbol, 7),
        ":" => (symbol, 8),
        "^" | "**" => ("^", POWER),
        _ => return None,
    })
}

fn too_deep() -> String {
    format!("it is nested deeper than the limit of {DEEPEST}")
}

fn unexpected(token: Option<&Token>) -> String {
    match token {
        None => "it ends too soon".to_owned(),
        Some(Token::Number(number)) => format!("`{number}` is not expected there"),
        Some(Token::Text(word) | Token::Name(word) | Token::Symbol(word)) => {
            format!("`{word}` is not expected there")
        }
    }
}
