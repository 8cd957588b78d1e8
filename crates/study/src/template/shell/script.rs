//! Values in a shell command, each arriving as exactly itself.
//!
//! A value is written in place where the shell can read it in only one way, which keeps the usual
//! command legible. Any other is assigned to a variable first and the placeholder becomes a
//! reference to it, so that the shell never parses the value as code.

use std::ops::Range;

use super::lexer::{self, Layout, MARK, Quoting, Site, Verbatim};
use super::{is_plain, quote};
use crate::space::Value;
use crate::template::{Placeholder, Template};

const RESERVED_WORDS: [&str; 13] = [
    "case", "do", "done", "elif", "else", "esac", "fi", "for", "if", "in", "then", "until", "while",
];

#[derive(Clone, Debug)]
pub struct Script {
    template: Template,
    /// The script with a [`MARK`] for each placeholder.
    marked: String,
    /// The offset of each mark.
    marks: Vec<usize>,
    layout: Layout,
}

/// The assignments that precede a script.
#[derive(Default)]
struct Variables(Vec<String>);

impl Variables {
    /// Assigns `text` to a new variable, and returns its expansion.
    fn holding(&mut self, text: &str) -> String {
        let name = format!("prosrs_{}", self.0.len() + 1);
        self.0.push(format!("{name}={}; ", quote(text)));
        format!("${{{name}}}")
    }
}

impl Script {
    pub fn new(template: Template) -> Self {
        let marked = template.join(|_| MARK.to_string());
        let marks = marked.match_indices(MARK).map(|(offset, _)| offset).collect();
        Self { layout: lexer::layout(&marked), template, marked, marks }
    }

    pub fn template(&self) -> &Template {
        &self.template
    }

    /// The placeholders that are whole unquoted words. A list there is that many arguments.
    pub fn whole_words(&self) -> impl Iterator<Item = &Placeholder> {
        self.layout.sites.iter().filter(|site| site.is_word).map(|site| self.placeholder(site))
    }

    /// A placeholder that stands where the shell expands nothing, with one of its `values` that
    /// cannot be written there.
    pub fn misfit(&self, values: impl Fn(&str) -> Vec<Value>) -> Option<(&Placeholder, String)> {
        let fixed = self.layout.sites.iter().filter(|site| site.quoting == Quoting::Syntax);
        fixed.map(|site| self.placeholder(site)).find_map(|placeholder| {
            let mut texts = values(&placeholder.name).into_iter().map(|it| placeholder.show(&it));
            Some((placeholder, texts.find(|text| !text.is_empty() && !is_plain(text))?))
        })
    }

    /// A script for `sh -c`.
    pub fn fill(&self, value_of: impl Fn(&str) -> Value) -> String {
        let mut variables = Variables::default();
        let mut edits: Vec<(Range<usize>, String)> = Vec::new();
        for site in &self.layout.sites {
            let placeholder = self.placeholder(site);
            let value = value_of(&placeholder.name);
            let items = if site.is_word { value.items() } else { std::slice::from_ref(&value) };
            let words =
                items.iter().map(|item| self.word(site, placeholder.show(item), &mut variables));
            let range = site.backslash.unwrap_or(site.offset)..site.offset + 1;
            edits.push((range, Vec::from_iter(words).join(" ")));
        }
        for document in &self.layout.verbatim {
            edits.extend(self.verbatim(document, &value_of, &mut variables));
        }
        edits.sort_by_key(|(range, _)| range.start);
        let (mut script, mut copied) = (variables.0.concat(), 0);
        for (range, text) in edits {
            script += &self.marked[copied..range.start];
            script += &text;
            copied = range.end;
        }
        script + &self.marked[copied..]
    }

    /// What stands for `text` at `site`, and for the backslash before it if there is one.
    fn word(&self, site: &Site, text: String, variables: &mut Variables) -> String {
        let before = self.marked[..site.offset].chars().next_back();
        let is_bare = matches!(site.quoting, Quoting::Bare | Quoting::Operand { is_quoted: false });
        if site.backslash.is_none() && self.can_stand(site, before, &text) {
            // Bash reads the `--` of `a--3` as one operator.
            let is_joined = site.quoting == Quoting::Arithmetic && before == Some('-');
            return if is_joined && text.starts_with('-') { format!(" {text}") } else { text };
        }
        // In quotes, a backslash before ordinary text is itself text.
        let backslash = if site.backslash.is_some() && !is_bare { "\\" } else { "" };
        let variable = variables.holding(&format!("{backslash}{text}"));
        match site.quoting {
            Quoting::Bare | Quoting::Operand { .. } => format!("\"{variable}\""),
            Quoting::DollarSingle { has_escapes: true } => format!("'\"{variable}\"$'"),
            Quoting::Single | Quoting::DollarSingle { .. } => format!("'\"{variable}\"'"),
            Quoting::Double | Quoting::Document | Quoting::Arithmetic | Quoting::Syntax => variable,
        }
    }

    /// Whether `text` means itself when it is written in place.
    fn can_stand(&self, site: &Site, before: Option<char>, text: &str) -> bool {
        let is_inert = match site.quoting {
            Quoting::Syntax => return text.is_empty() || is_plain(text),
            Quoting::Bare => {
                let is_descriptor =
                    site.precedes_redirection && text.bytes().all(|byte| byte.is_ascii_digit());
                let is_expanded = site.is_in_braces && text.contains([',', '.']);
                !is_descriptor && !is_expanded && !RESERVED_WORDS.contains(&text)
            }
            // A sign after a colon would change the operator, and so could other punctuation.
            Quoting::Operand { .. } => {
                text.parse::<f64>().is_ok()
                    && !(before == Some(':') && text.starts_with(['-', '+']))
            }
            // It could complete an escape such as `\x4`.
            Quoting::DollarSingle { .. } => false,
            Quoting::Single | Quoting::Double | Quoting::Document | Quoting::Arithmetic => true,
        };
        is_inert
            && is_plain(text)
            && !site.follows_variable
            && !(site.is_in_document && self.may_end_document(text))
    }

    /// The edits that fill a here-document that expands nothing. If its values cannot be written
    /// in place, it becomes one that expands a single variable, which holds all its text.
    fn verbatim(
        &self,
        document: &Verbatim,
        value_of: impl Fn(&str) -> Value,
        variables: &mut Variables,
    ) -> Vec<(Range<usize>, String)> {
        const DELIMITER: &str = "prosrs_end";
        let marks = self.marks.iter().zip(self.template.placeholders());
        let in_place: Vec<_> = marks
            .filter(|(offset, _)| document.lines.contains(offset))
            .map(|(&offset, it)| (offset..offset + 1, it.show(&value_of(&it.name))))
            .collect();
        if in_place.iter().all(|(_, text)| is_plain(text) && !self.may_end_document(text)) {
            return in_place;
        }
        let values = in_place.iter().map(|(_, text)| text.as_str()).chain([""]);
        let body: String = document.body.split(MARK).zip(values).flat_map(<[_; 2]>::from).collect();
        let lines = format!("{}\n{DELIMITER}", variables.holding(&body));
        vec![(document.opener.clone(), DELIMITER.to_owned()), (document.lines.clone(), lines)]
    }

    /// Whether a shell could stumble over `text` while it looks for a delimiter. Dash drops a byte
    /// beyond ASCII that follows the start of one.
    fn may_end_document(&self, text: &str) -> bool {
        !text.is_ascii() || self.layout.delimiters.iter().any(|delimiter| delimiter.contains(text))
    }

    fn placeholder(&self, site: &Site) -> &Placeholder {
        &self.template.parts[self.marks.partition_point(|&offset| offset < site.offset)].1
    }
}
