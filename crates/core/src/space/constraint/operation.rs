//! The operators and functions of the language, applied to numbers.
//!
//! A truth value is carried as a *margin*: positive when true, negative when false, never zero,
//! and the larger the further the comparison is from turning.

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Unary {
    Negate,
    /// Reduces a margin to 1 or -1, so that two truth values can be compared.
    Sign,
    Abs,
    Sqrt,
    Exp,
    Log,
    Log2,
    Log10,
    Floor,
    Ceil,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Binary {
    Add,
    Subtract,
    Multiply,
    Divide,
    Remainder,
    Power,
    Min,
    Max,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Comparison {
    Less,
    LessOrEqual,
    Greater,
    GreaterOrEqual,
    Equal,
    NotEqual,
}

impl Unary {
    pub fn apply(self, x: f64) -> f64 {
        match self {
            Self::Negate => -x,
            Self::Sign => x.signum(),
            Self::Abs => x.abs(),
            Self::Sqrt => x.sqrt(),
            Self::Exp => x.exp(),
            Self::Log => x.ln(),
            Self::Log2 => x.log2(),
            Self::Log10 => x.log10(),
            Self::Floor => x.floor(),
            Self::Ceil => x.ceil(),
        }
    }
}

impl Binary {
    pub fn apply(self, a: f64, b: f64) -> f64 {
        match self {
            Self::Add => a + b,
            Self::Subtract => a - b,
            Self::Multiply => a * b,
            Self::Divide => a / b,
            Self::Remainder => a.rem_euclid(b),
            Self::Power => a.powf(b),
            Self::Min => a.min(b),
            Self::Max => a.max(b),
        }
    }
}

impl Comparison {
    pub fn holds(self, a: f64, b: f64) -> bool {
        match self {
            Self::Less => a < b && !same(a, b),
            Self::LessOrEqual => a < b || same(a, b),
            Self::Greater => a > b && !same(a, b),
            Self::GreaterOrEqual => a > b || same(a, b),
            Self::Equal => same(a, b),
            Self::NotEqual => !same(a, b),
        }
    }

    pub fn margin(self, a: f64, b: f64) -> f64 {
        let gap = (a - b).abs();
        sign(self.holds(a, b)) * if gap.is_nan() { f64::MAX } else { gap.max(f64::MIN_POSITIVE) }
    }
}

pub fn sign(holds: bool) -> f64 {
    if holds { 1.0 } else { -1.0 }
}

/// Equality up to rounding, so that `0.1 + 0.2 <= 0.3` holds as it does on paper.
fn same(a: f64, b: f64) -> bool {
    a == b || (a - b).abs() <= 8.0 * f64::EPSILON * a.abs().min(b.abs())
}
