//! Compiles a constraint by precedence climbing, and checks its types on the way.

use super::lexer::{Token, tokenize};
use super::{Instruction, margin, same};
use crate::space::{Parameter, Value};
use crate::text::suggest;

const DEEPEST_NESTING: usize = 64;

// Binding strengths, as in Python.
const OR: u8 = 1;
const AND: u8 = 2;
const COMPARISON: u8 = 3;
const SUM: u8 = 4;
const PRODUCT: u8 = 5;
const POWER: u8 = 6;

#[derive(Debug, PartialEq)]
pub struct SyntaxError {
    pub fault: String,
    pub remedy: String,
}

impl SyntaxError {
    pub(super) fn new(fault: impl Into<String>, remedy: impl Into<String>) -> Self {
        Self { fault: fault.into(), remedy: remedy.into() }
    }
}

/// What a part of the expression stands for. The last two emit no code until they are compared.
#[derive(Clone, Copy, PartialEq)]
enum Kind<'a> {
    Number,
    Truth,
    Quoted(&'a str),
    /// A parameter whose values are text, or of several types.
    Choice(usize),
}

pub fn compile(text: &str, parameters: &[Parameter]) -> Result<Vec<Instruction>, SyntaxError> {
    let mut tokens = tokenize(text, parameters)?;
    tokens.reverse();
    let mut parser = Parser { tokens, parameters, program: Vec::new(), depth: 0 };
    let kind = parser.expression(OR)?;
    parser.expect(Token::End, "an operator")?;
    parser.require(kind, Kind::Truth)?;
    Ok(parser.program)
}

struct Parser<'a> {
    /// Reversed: the next token is the last.
    tokens: Vec<Token<'a>>,
    parameters: &'a [Parameter],
    program: Vec<Instruction>,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn expression(&mut self, weakest: u8) -> Result<Kind<'a>, SyntaxError> {
        let mut left = self.operand()?;
        while let Some(&Token::Symbol(symbol)) = self.tokens.last()
            && let Some((strength, apply)) = infix(symbol)
            && strength >= weakest
        {
            self.next();
            let right = if strength == POWER {
                self.nested(POWER)?
            } else {
                self.expression(strength + 1)?
            };
            left = match (strength, left, right) {
                (COMPARISON, ..) if matches!(symbol, "==" | "!=") && left != Kind::Number => {
                    self.equality(left, right, symbol == "!=")?
                }
                (COMPARISON, Kind::Truth, _) => return Err(chained_comparison()),
                _ => {
                    let operands = if strength <= AND { Kind::Truth } else { Kind::Number };
                    self.require(left, operands)?;
                    self.require(right, operands)?;
                    self.program.push(Instruction::Binary(apply));
                    if strength <= COMPARISON { Kind::Truth } else { Kind::Number }
                }
            };
        }
        Ok(left)
    }

    fn nested(&mut self, weakest: u8) -> Result<Kind<'a>, SyntaxError> {
        if self.depth == DEEPEST_NESTING {
            return Err(SyntaxError::new(
                format!("the constraint is nested deeper than the limit of {DEEPEST_NESTING}"),
                "split it into several constraints",
            ));
        }
        self.depth += 1;
        let kind = self.expression(weakest);
        self.depth -= 1;
        kind
    }

    fn operand(&mut self) -> Result<Kind<'a>, SyntaxError> {
        match self.next() {
            Token::Number(number) => Ok(self.emit(Instruction::Constant(number), Kind::Number)),
            Token::Quoted(text) => Ok(Kind::Quoted(text)),
            Token::Parameter(index) => Ok(self.parameter(index)),
            Token::Symbol("true") => Ok(self.emit(Instruction::Constant(1.0), Kind::Truth)),
            Token::Symbol("false") => Ok(self.emit(Instruction::Constant(-1.0), Kind::Truth)),
            Token::Symbol("(") => {
                let kind = self.nested(OR)?;
                self.expect(Token::Symbol(")"), "`)`")?;
                Ok(kind)
            }
            Token::Symbol("-") => self.negated(POWER, Kind::Number),
            Token::Symbol("not" | "!") => self.negated(COMPARISON, Kind::Truth),
            Token::Symbol(word) if word.starts_with(|c: char| c.is_alphabetic() || c == '_') => {
                self.call(word)
            }
            token => Err(self.unexpected(token, "a number or a parameter")),
        }
    }

    fn parameter(&mut self, index: usize) -> Kind<'a> {
        let listed = self.parameters[index].domain.listed();
        if listed.iter().all(|value| value.as_f64().is_some()) {
            self.emit(Instruction::Parameter(index), Kind::Number)
        } else if listed.iter().all(|value| value.as_bool().is_some()) {
            self.emit(Instruction::Parameter(index), Kind::Truth)
        } else {
            Kind::Choice(index)
        }
    }

    fn negated(&mut self, strength: u8, kind: Kind<'a>) -> Result<Kind<'a>, SyntaxError> {
        let found = self.nested(strength)?;
        self.require(found, kind)?;
        Ok(self.emit(Instruction::Unary(|x| -x), kind))
    }

    fn call(&mut self, name: &str) -> Result<Kind<'a>, SyntaxError> {
        let Some(&(_, function)) = FUNCTIONS.iter().find(|(known, _)| *known == name) else {
            let remedy = if self.next() == Token::Symbol("(") {
                suggest::hint(name, FUNCTIONS.iter().map(|(known, _)| *known))
            } else {
                suggest::hint(name, self.parameters.iter().map(|parameter| parameter.name.as_str()))
            };
            return Err(SyntaxError::new(
                format!("`{name}` is neither a parameter nor a function"),
                remedy,
            ));
        };
        let separators: &[&str] =
            if matches!(function, Instruction::Binary(_)) { &["(", ","] } else { &["("] };
        for separator in separators {
            self.expect(Token::Symbol(separator), &format!("`{separator}`"))?;
            let argument = self.nested(OR)?;
            self.require(argument, Kind::Number)?;
        }
        self.expect(Token::Symbol(")"), "`)`")?;
        Ok(self.emit(function, Kind::Number))
    }

    /// `==` and `!=` on anything but numbers.
    fn equality(
        &mut self,
        left: Kind<'a>,
        right: Kind<'a>,
        negate: bool,
    ) -> Result<Kind<'a>, SyntaxError> {
        let test = match (left, right) {
            (Kind::Truth, Kind::Truth) => Instruction::Binary(|a, b| a.signum() * b.signum()),
            (Kind::Truth, _) => return Err(chained_comparison()),
            (Kind::Choice(parameter), Kind::Quoted(text))
            | (Kind::Quoted(text), Kind::Choice(parameter)) => {
                Instruction::IsLevel { parameter, level: self.level(parameter, text)? }
            }
            _ => return Err(self.mismatch(left)),
        };
        self.program.push(test);
        if negate {
            self.program.push(Instruction::Unary(|x| -x));
        }
        Ok(Kind::Truth)
    }

    fn level(&self, parameter: usize, text: &str) -> Result<usize, SyntaxError> {
        let Parameter { name, domain } = &self.parameters[parameter];
        let labels: Vec<String> = domain.listed().iter().map(Value::to_string).collect();
        labels.iter().position(|label| label == text).ok_or_else(|| {
            let remedy = suggest::hint(text, labels.iter().map(String::as_str));
            SyntaxError::new(format!("'{text}' is not a value of `{name}`"), remedy)
        })
    }

    fn emit(&mut self, instruction: Instruction, kind: Kind<'a>) -> Kind<'a> {
        self.program.push(instruction);
        kind
    }

    fn next(&mut self) -> Token<'a> {
        self.tokens.pop().unwrap_or(Token::End)
    }

    fn expect(&mut self, wanted: Token<'_>, description: &str) -> Result<(), SyntaxError> {
        let token = self.next();
        if token == wanted { Ok(()) } else { Err(self.unexpected(token, description)) }
    }

    fn require(&self, found: Kind<'a>, wanted: Kind<'a>) -> Result<(), SyntaxError> {
        if found == wanted { Ok(()) } else { Err(self.mismatch(found)) }
    }

    fn mismatch(&self, found: Kind<'a>) -> SyntaxError {
        match found {
            Kind::Number => SyntaxError::new(
                "a number stands where a condition belongs",
                "compare it, as in `a * b <= 100`",
            ),
            Kind::Truth => SyntaxError::new(
                "a condition stands where a number belongs",
                "join conditions with `and` or `or`",
            ),
            Kind::Quoted(text) => SyntaxError::new(
                format!("'{text}' is text, not a number"),
                "compare text only with a parameter that has it as a choice",
            ),
            Kind::Choice(index) => {
                let Parameter { name, domain } = &self.parameters[index];
                let example = format!(
                    "compare it with a quoted value, as in `{name} == '{}'`",
                    domain.value(0.0)
                );
                SyntaxError::new(format!("`{name}` is not a number"), example)
            }
        }
    }

    fn unexpected(&self, token: Token<'_>, wanted: &str) -> SyntaxError {
        let found = match token {
            Token::Number(number) => format!("`{number}`"),
            Token::Quoted(text) => format!("'{text}'"),
            Token::Parameter(index) => format!("`{}`", self.parameters[index].name),
            Token::Symbol(symbol) => format!("`{symbol}`"),
            Token::End => "the end of the constraint".to_owned(),
        };
        SyntaxError::new(
            format!("expected {wanted}, found {found}"),
            "write a comparison such as `a * b <= 100`",
        )
    }
}

fn chained_comparison() -> SyntaxError {
    SyntaxError::new("comparisons cannot be chained", "write `a < b and b < c`")
}

const FUNCTIONS: [(&str, Instruction); 10] = [
    ("abs", Instruction::Unary(f64::abs)),
    ("sqrt", Instruction::Unary(f64::sqrt)),
    ("exp", Instruction::Unary(f64::exp)),
    ("log", Instruction::Unary(f64::ln)),
    ("log2", Instruction::Unary(f64::log2)),
    ("log10", Instruction::Unary(f64::log10)),
    ("floor", Instruction::Unary(f64::floor)),
    ("ceil", Instruction::Unary(f64::ceil)),
    ("min", Instruction::Binary(f64::min)),
    ("max", Instruction::Binary(f64::max)),
];

type Operation = fn(f64, f64) -> f64;

fn infix(symbol: &str) -> Option<(u8, Operation)> {
    Some(match symbol {
        "or" | "||" => (OR, f64::max),
        "and" | "&&" => (AND, f64::min),
        "<" => (COMPARISON, |a, b| margin(a < b && !same(a, b), a, b)),
        "<=" => (COMPARISON, |a, b| margin(a < b || same(a, b), a, b)),
        ">" => (COMPARISON, |a, b| margin(a > b && !same(a, b), a, b)),
        ">=" => (COMPARISON, |a, b| margin(a > b || same(a, b), a, b)),
        "==" => (COMPARISON, |a, b| margin(same(a, b), a, b)),
        "!=" => (COMPARISON, |a, b| margin(!same(a, b), a, b)),
        "+" => (SUM, |a, b| a + b),
        "-" => (SUM, |a, b| a - b),
        "*" => (PRODUCT, |a, b| a * b),
        "/" => (PRODUCT, |a, b| a / b),
        "%" => (PRODUCT, f64::rem_euclid),
        "^" | "**" => (POWER, f64::powf),
        _ => return None,
    })
}
