//! A constraint that names results, such as `latency <= 0.2`. It can only be judged afterwards.

use super::constraint::SyntaxError;
use super::{Constraint, Domain, Parameter, Point};
use crate::numeric::stats;

#[derive(Clone, Debug)]
pub struct Limit {
    rule: Constraint,
    /// The two numbers that it compares, if it is a single inequality.
    sides: Option<[Constraint; 2]>,
    /// The parameters, and then a stand-in for each result.
    operands: Vec<Parameter>,
    first_result: usize,
}

/// How one evaluation stands against a limit.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Slack {
    Measured {
        /// Positive if the limit is met, and in the units that it is written in.
        margin: f64,
        /// The same as the logarithm of a ratio, if the limit compares two positive numbers.
        log_ratio: Option<f64>,
    },
    /// The limit needs an inactive parameter, and so it holds.
    Waived,
    /// A result that it needs is missing.
    Unknown,
}

impl Limit {
    /// Parses a constraint that may name `results`. A parameter hides a result of the same name.
    pub fn parse(
        text: &str,
        parameters: &[Parameter],
        results: &[&str],
    ) -> Result<Self, SyntaxError> {
        let is_free = |name: &&&str| parameters.iter().all(|parameter| parameter.name != **name);
        let stand_in = |name: &&str| Parameter {
            name: (*name).to_owned(),
            domain: Domain::Real(super::Interval { min: f64::MIN, max: f64::MAX, log: false }),
        };
        let stand_ins = results.iter().filter(is_free).map(stand_in);
        let operands: Vec<Parameter> = parameters.iter().cloned().chain(stand_ins).collect();
        let rule = Constraint::parse(text, &operands).map_err(|error| match &error.unknown_name {
            Some(name) => SyntaxError {
                remedy: format!("{}; to limit a result, declare it under [objective], as metrics.{name} = {{}}", error.remedy),
                ..error
            },
            None => error,
        })?;
        Ok(Self { sides: rule.sides(), rule, operands, first_result: parameters.len() })
    }

    /// The expression as a constraint on the parameters, if it names no result after all.
    pub fn as_constraint(&self) -> Option<&Constraint> {
        self.results().next().is_none().then_some(&self.rule)
    }

    pub fn text(&self) -> &str {
        self.rule.text()
    }

    /// The names of the results that it reads.
    pub fn results(&self) -> impl Iterator<Item = &str> {
        let indices = self.rule.reads().iter().filter(|&&index| index >= self.first_result);
        indices.map(|&index| self.operands[index].name.as_str())
    }

    /// The limits that `and` joins in it. Each is smooth where the whole has a ridge.
    pub fn parts(&self) -> Vec<Self> {
        let part = |rule: Constraint| Self { sides: rule.sides(), rule, ..self.clone() };
        self.rule.conjuncts().into_iter().map(part).collect()
    }

    /// Whether it names a parameter that is inactive at `point`.
    pub fn may_be_waived(&self, point: &Point) -> bool {
        let mut parameters = self.rule.reads().iter().filter(|&&index| index < self.first_result);
        parameters.any(|&index| point.get(index).is_none())
    }

    pub fn slack(&self, point: &Point, result: impl Fn(&str) -> Option<f64>) -> Slack {
        let mut at = vec![f64::NAN; self.operands.len()];
        for &index in self.rule.reads() {
            let known = match index < self.first_result {
                true => point.get(index),
                false => result(&self.operands[index].name),
            };
            at[index] = known.unwrap_or(f64::NAN);
        }
        let Some(margin) = self.rule.value(&self.operands, &at) else {
            return if self.may_be_waived(point) { Slack::Waived } else { Slack::Unknown };
        };
        let log_ratio = self.sides.as_ref().and_then(|sides| {
            let [a, b] = sides.each_ref().map(|side| side.value(&self.operands, &at));
            Some((a?.ln() - b?.ln()).copysign(margin)).filter(|ratio| ratio.is_finite())
        });
        Slack::Measured { margin: margin.clamp(f64::MIN, f64::MAX), log_ratio }
    }
}

impl Slack {
    /// Of several evaluations of one point. Those that lack a result are passed over.
    pub fn mean(slacks: impl Iterator<Item = Self>) -> Self {
        let (mut margins, mut log_ratios) = (Vec::new(), Vec::new());
        for slack in slacks {
            match slack {
                Self::Measured { margin, log_ratio } => {
                    margins.push(margin);
                    log_ratios.push(log_ratio.unwrap_or(f64::NAN));
                }
                Self::Waived => return slack,
                Self::Unknown => {}
            }
        }
        let (margin, log_ratio) = (stats::mean(&margins), stats::mean(&log_ratios));
        let log_ratio = Some(log_ratio).filter(|ratio| ratio * margin > 0.0);
        if margins.is_empty() { Self::Unknown } else { Self::Measured { margin, log_ratio } }
    }

    pub fn is_met(self) -> bool {
        self == Self::Waived || self.margin().is_some_and(|margin| margin > 0.0)
    }

    pub fn margin(self) -> Option<f64> {
        match self {
            Self::Measured { margin, .. } => Some(margin),
            Self::Waived | Self::Unknown => None,
        }
    }

    /// How badly it is broken: free of units where the limit allows, and zero if it is met.
    pub fn shortfall(self) -> f64 {
        match self {
            Self::Measured { margin, log_ratio } => (-log_ratio.unwrap_or(margin)).max(0.0),
            Self::Waived => 0.0,
            Self::Unknown => f64::INFINITY,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn margins(text: &str, time: f64) -> Vec<Option<f64>> {
        let parameters = vec![Parameter { name: "n".into(), domain: Domain::real(0.0, 9.0) }];
        let limit = Limit::parse(text, &parameters, &["time", "n"]).unwrap();
        let point = vec![2.0].into();
        let result = |name: &str| (name == "time").then_some(time);
        limit.parts().iter().map(|part| part.slack(&point, result).margin()).collect()
    }

    #[test]
    fn only_an_and_at_the_top_splits_a_limit() {
        let both = "1 < time and (time / n <= max(2, 3) and not time in [7, 8])";
        assert_eq!(margins(both, 4.0), [Some(3.0), Some(1.0), Some(3.0)]);
        assert_eq!(margins("time > 9 or 1 < time and time < 3", 4.0), [Some(-1.0)]);
    }
}
