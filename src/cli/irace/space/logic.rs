//! R's conditions as formulas.
//!
//! An inactive parameter is `NA`, so an expression is `TRUE`, `FALSE` or `NA`, and irace acts only
//! on `TRUE`. A comparison with `NA` is `NA`, but `%in%` and `is.na` always decide.

use std::cmp::Ordering;

use super::arithmetic::{Term, no_counterpart};
use super::{Formula, Levels, Parameter, Translated, Values, find};
use crate::cli::irace::r::{self, Constant, Expression};
use crate::cli::irace::source::{Notes, Place};

/// A sign, its opposite, and how the sides are ordered when it holds.
type Comparison = (&'static str, &'static str, fn(Ordering) -> bool);

const COMPARISONS: [Comparison; 6] = [
    ("==", "!=", Ordering::is_eq),
    ("!=", "==", Ordering::is_ne),
    ("<", ">=", Ordering::is_lt),
    (">=", "<", Ordering::is_ge),
    (">", "<=", Ordering::is_gt),
    ("<=", ">", Ordering::is_le),
];

pub struct Logic<'a> {
    pub parameters: &'a [Parameter],
    pub place: &'a Place,
    pub notes: &'a mut Notes,
}

impl<'a> Logic<'a> {
    pub fn is_true(&mut self, expression: &Expression) -> Translated<Formula> {
        self.formula(expression, true, false)
    }

    pub fn is_not_true(&mut self, expression: &Expression) -> Translated<Formula> {
        self.formula(expression, false, true)
    }

    /// That the expression is `truth`, or if `or_missing`, that it is `truth` or `NA`.
    fn formula(
        &mut self,
        expression: &Expression,
        truth: bool,
        or_missing: bool,
    ) -> Translated<Formula> {
        let (function, arguments) = match expression {
            Expression::Constant(Constant::Truth(it)) => return Ok(Formula::Always(*it == truth)),
            Expression::Call(function, arguments) => (function.as_str(), &arguments[..]),
            _ => return Err("a value stands where a comparison belongs".to_owned()),
        };
        let (decided, or_missing) = match (function, arguments) {
            ("!", [inner]) => return self.formula(inner, !truth, or_missing),
            ("isTRUE", [inner]) => return self.formula(inner, truth, !truth),
            ("&" | "all" | "|" | "any", parts) => {
                let needs_all = matches!(function, "&" | "all") == truth;
                return Formula::join(
                    needs_all,
                    parts.iter().map(|it| self.formula(it, truth, or_missing)),
                );
            }
            ("is.na", [Expression::Name(name)]) => {
                let parameter = find(self.parameters, name)?;
                return if truth {
                    parameter.inactive.clone()
                } else {
                    Ok(parameter.active.clone())
                };
            }
            ("%in%", [left, list]) => (self.membership(left, list, truth)?, !truth),
            ("%!in%" | "%not_in%", [left, list]) => (self.membership(left, list, !truth)?, truth),
            (_, [left, right]) if COMPARISONS.iter().any(|it| it.0 == function) => {
                (self.comparison(function, [left, right], truth)?, or_missing)
            }
            _ => return Err(no_counterpart(function)),
        };
        let read = expression.names().into_iter().map(|name| find(self.parameters, name));
        let read: Vec<&Parameter> = read.collect::<Translated<_>>()?;
        if !read.iter().all(|parameter| parameter.is_used()) {
            return Ok(Formula::Always(or_missing));
        }
        let missing = read.iter().filter(|_| or_missing).map(|it| it.inactive.clone());
        Formula::join(false, std::iter::once(Ok(decided)).chain(missing))
    }

    fn membership(
        &mut self,
        left: &Expression,
        list: &Expression,
        truth: bool,
    ) -> Translated<Formula> {
        let items =
            r::evaluate(list, &|_| None).filter(|items| !items.contains(&Constant::Missing));
        let items = items.ok_or("`%in%` is not followed by plain values")?;
        if let Some((parameter, levels)) = self.listed(left) {
            let mut is_among = vec![false; levels.texts.len()];
            for item in &items {
                self.level(parameter, levels, item).into_iter().for_each(|it| is_among[it] = true);
            }
            return at_levels(parameter, levels, |level| is_among[level] == truth);
        }
        let numbers: Vec<String> =
            items.iter().map(|it| Ok(number(it)?.text)).collect::<Translated<_>>()?;
        let (left, sign) =
            (Term::of(left, self.parameters)?.text, if truth { "in" } else { "not in" });
        if numbers.is_empty() {
            return Ok(Formula::Always(!truth));
        }
        Ok(Formula::comparison(format!("{left} {sign} [{}]", numbers.join(", "))))
    }

    fn comparison(
        &mut self,
        sign: &str,
        sides: [&Expression; 2],
        truth: bool,
    ) -> Translated<Formula> {
        let found = COMPARISONS.iter().find(|it| sign == if truth { it.0 } else { it.1 });
        let &(sign, _, holds) = found.ok_or_else(|| no_counterpart(sign))?;
        let is_equality = matches!(sign, "==" | "!=");
        match (sides.map(|side| self.listed(side)), sides.map(single)) {
            ([Some((parameter, levels)), _], [_, Some(value)])
            | ([_, Some((parameter, levels))], [Some(value), _])
                if is_equality =>
            {
                let equal = self.level(parameter, levels, &value);
                at_levels(parameter, levels, |level| (Some(level) == equal) == (sign == "=="))
            }
            ([Some((parameter, levels)), _], [_, Some(value)]) => {
                let orders = self.orders(parameter, levels, &value)?;
                at_levels(parameter, levels, |level| holds(orders[level]))
            }
            ([_, Some((parameter, levels))], [Some(value), _]) => {
                let orders = self.orders(parameter, levels, &value)?;
                at_levels(parameter, levels, |level| holds(orders[level].reverse()))
            }
            ([Some((a, own)), Some((b, other))], _) if is_equality => {
                let pairs = own.texts.iter().enumerate().map(|(index, text)| {
                    let matching =
                        at_levels(b, other, |level| holds(text.cmp(&other.texts[level])));
                    Formula::join(true, [at_levels(a, own, |level| level == index), matching])
                });
                Formula::join(false, pairs)
            }
            _ => {
                let [left, right] = sides.map(|side| match single(side) {
                    Some(value) if is_equality => number(&value),
                    _ => Term::of(side, self.parameters),
                });
                Ok(Formula::comparison(format!("{} {sign} {}", left?.text, right?.text)))
            }
        }
    }

    fn listed(&self, expression: &Expression) -> Option<(&'a Parameter, &'a Levels)> {
        let Expression::Name(name) = expression else { return None };
        let parameter = find(self.parameters, name).ok()?;
        if let Values::Listed(levels) = &parameter.values {
            Some((parameter, levels))
        } else {
            None
        }
    }

    /// The level that R takes to equal `value`. It compares texts, so `2.0` is not `2`.
    fn level(&mut self, parameter: &Parameter, levels: &Levels, value: &Constant) -> Option<usize> {
        let (name, text) = (&parameter.irace_name, value.text());
        let level = levels.texts.iter().position(|it| *it == text);
        let is_same_number =
            |it: &&String| value.number().is_some_and(|number| it.parse() == Ok(number));
        if level.is_none()
            && let Some(meant) = levels.texts.iter().find(is_same_number)
        {
            self.notes.add(self.place, format!(
                "R compares `{name}` as text, so its value {meant} never equals {text}. That is kept, though it may be a slip"
            ));
        }
        level
    }

    /// How each level stands to `value`, by the order of texts, in which 10 comes before 9.
    fn orders(
        &mut self,
        parameter: &Parameter,
        levels: &Levels,
        value: &Constant,
    ) -> Translated<Vec<Ordering>> {
        let (name, other) = (&parameter.irace_name, value.text());
        let order = |text: &String| {
            let is_plain =
                |text: &str| text.bytes().all(|it| matches!(it, b'a'..=b'z' | b'0'..=b'9' | b'.'));
            if !is_plain(text) || !is_plain(&other) {
                return Err(format!(
                    "R orders the values of `{name}` as text, in a way that depends on the locale"
                ));
            }
            let numbers = text.parse::<f64>().ok().zip(value.number());
            if numbers.is_some_and(|(a, b)| a.total_cmp(&b) != text.cmp(&other)) {
                self.notes.add(self.place, format!(
                    "R compares `{name}` with {other} as text, not by size. That is kept, though it may be a slip"
                ));
            }
            Ok(text.cmp(&other))
        };
        levels.texts.iter().map(order).collect()
    }
}

fn at_levels(
    parameter: &Parameter,
    levels: &Levels,
    is_chosen: impl Fn(usize) -> bool,
) -> Translated<Formula> {
    match Vec::from_iter((0..levels.texts.len()).filter(|&level| is_chosen(level))) {
        chosen if chosen.is_empty() => Ok(Formula::Always(false)),
        chosen if chosen.len() == levels.texts.len() => Ok(parameter.active.clone()),
        chosen => levels.formula(&parameter.name, &chosen),
    }
}

fn single(expression: &Expression) -> Option<Constant> {
    let [value] = r::evaluate(expression, &|_| None)?.try_into().ok()?;
    (value != Constant::Missing).then_some(value)
}

/// A number equals a text only if R would write it so.
fn number(value: &Constant) -> Translated<Term> {
    let is_exact = |number: &f64| !matches!(value, Constant::Text(text) if *text != Constant::Number(*number).text());
    let number = value.number().filter(is_exact).map(Term::number);
    number.ok_or_else(|| format!("a number is compared with the text `{}`", value.text()))
}
