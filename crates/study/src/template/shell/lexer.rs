//! Reads a script as `sh` will, far enough to know how each placeholder is quoted.

use std::ops::Range;

/// Stands for a placeholder in the script. No command can contain it.
pub const MARK: char = '\0';
/// Deeper substitutions are not followed, so that no script can overflow the call stack.
const DEEPEST_NESTING: usize = 64;
/// Words after which a command may start.
const OPENERS: [&str; 9] = ["if", "then", "elif", "else", "while", "until", "do", "{", "!"];

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Quoting {
    Bare,
    Single,
    /// In `$'…'`, which has backslash escapes further on or not.
    DollarSingle {
        has_escapes: bool,
    },
    Double,
    /// In a here-document that expands variables.
    Document,
    Arithmetic,
    /// After the operator of `${name:-…}` or its like, which may itself be in double quotes.
    Operand {
        is_quoted: bool,
    },
    /// Where the shell expands nothing: the name in `${…}`, or a here-document's delimiter.
    Syntax,
}

/// The place of one placeholder. Offsets and ranges are of the marked script.
#[derive(Clone, Debug)]
pub struct Site {
    pub offset: usize,
    pub quoting: Quoting,
    /// The start of a backslash just before it, which would escape what replaces it.
    pub backslash: Option<usize>,
    /// It is a whole unquoted word.
    pub is_word: bool,
    /// Text here would lengthen a variable's name, as in `$base{n}`.
    pub follows_variable: bool,
    /// Digits here would name a file descriptor, as in `{n}>out`.
    pub precedes_redirection: bool,
    /// A comma here would make bash expand the braces around it.
    pub is_in_braces: bool,
    /// A line here could end a here-document.
    pub is_in_document: bool,
}

/// A here-document that expands nothing, and holds placeholders.
#[derive(Clone, Debug)]
pub struct Verbatim {
    /// The word after `<<`.
    pub opener: Range<usize>,
    /// The body and the closing delimiter.
    pub lines: Range<usize>,
    /// What the program reads, less the last line break.
    pub body: String,
}

#[derive(Clone, Debug, Default)]
pub struct Layout {
    pub sites: Vec<Site>,
    pub verbatim: Vec<Verbatim>,
    /// The delimiter of every here-document.
    pub delimiters: Vec<String>,
}

/// A character as the shell sees it. Within backticks it may be written with backslashes before it.
#[derive(Clone, Copy)]
struct Unit {
    character: char,
    start: usize,
    end: usize,
}

/// A here-document whose lines start after the next line break.
struct Announced {
    opener: Range<usize>,
    delimiter: String,
    is_verbatim: bool,
    strips_tabs: bool,
}

struct Lexer<'a> {
    rest: &'a [Unit],
    layout: &'a mut Layout,
    depth: usize,
    is_in_document: bool,
}

pub fn layout(script: &str) -> Layout {
    let unit = |(start, character): (usize, char)| Unit {
        character,
        start,
        end: start + character.len_utf8(),
    };
    let (units, mut layout) = (Vec::from_iter(script.char_indices().map(unit)), Layout::default());
    Lexer { rest: &units, layout: &mut layout, depth: 0, is_in_document: false }.commands(false);
    layout
}

fn ends_word(character: char) -> bool {
    " \t\n;&|<>()".contains(character)
}

fn is_in_name(character: char) -> bool {
    character.is_ascii_alphanumeric() || character == '_'
}

fn text(units: &[Unit]) -> String {
    units.iter().map(|unit| unit.character).collect()
}

impl<'a> Lexer<'a> {
    /// Reads to the end, or to the bracket that closes a `$(`.
    fn commands(&mut self, is_substitution: bool) {
        let (mut announced, mut at_command) = (Vec::new(), true);
        // The open brackets, and how many were open at each `case` and at a `((`.
        let (mut brackets, mut cases, mut arithmetic) = (0usize, Vec::new(), None);
        while let Some(character) = self.peek() {
            if self.takes("\\\n") || self.takes("<<<") {
                continue;
            }
            if arithmetic.is_none() && self.takes("<<") {
                announced.push(self.announcement());
            } else if character == '#' {
                let comment = self.take_while(|character| character != '\n');
                self.mark_all(comment, Quoting::Bare);
            } else if !ends_word(character) {
                match text(self.word()).as_str() {
                    "case" if at_command && self.peek() != Some(')') => cases.push(brackets),
                    "esac" if at_command => drop(cases.pop()),
                    word if OPENERS.contains(&word) => continue,
                    _ => {}
                }
                at_command = false;
            } else {
                self.next();
                at_command |= !" \t<>".contains(character);
                match character {
                    '\n' => announced.drain(..).for_each(|document| self.document(document)),
                    '(' => {
                        arithmetic =
                            arithmetic.or((self.peek() == Some('(')).then_some(brackets + 1));
                        brackets += 1;
                    }
                    // It ends one of the patterns of a `case`.
                    ')' if cases.last() == Some(&brackets) => {}
                    ')' if brackets == 0 && is_substitution => return,
                    ')' => {
                        brackets = brackets.saturating_sub(1);
                        arithmetic = arithmetic.filter(|&outside| outside < brackets);
                    }
                    _ => {}
                }
            }
        }
    }

    fn word(&mut self) -> &'a [Unit] {
        let (whole, mut is_in_braces) = (self.rest, false);
        while let Some(character) = self.peek().filter(|&character| !ends_word(character)) {
            let (is_first, known) = (self.rest.len() == whole.len(), self.layout.sites.len());
            is_in_braces |= character == '{';
            self.part_of_word(Quoting::Bare, true);
            let mut after = self.rest.iter().map(|unit| unit.character);
            let is_last = after.clone().next().is_none_or(ends_word);
            if let [site] = &mut self.layout.sites[known..]
                && matches!(character, MARK | '\\')
            {
                let beyond_digits = after.find(|&next| !next.is_ascii_digit() && next != MARK);
                site.is_word = character == MARK && is_first && is_last;
                site.precedes_redirection = matches!(beyond_digits, Some('<' | '>'));
                site.is_in_braces = is_in_braces;
            }
        }
        &whole[..whole.len() - self.rest.len()]
    }

    /// Reads one character, or one whole quotation or expansion.
    fn part_of_word(&mut self, quoting: Quoting, has_single_quotes: bool) {
        if has_single_quotes && self.takes("'") {
            let inside = self.take_while(|character| character != '\'');
            self.mark_all(inside, Quoting::Single);
            self.next();
        } else if has_single_quotes && self.takes("$'") {
            self.dollar_single_quotes();
        } else if self.takes("\"") {
            while !self.rest.is_empty() && !self.takes("\"") {
                self.expansion(Quoting::Double);
            }
        } else {
            self.expansion(quoting);
        }
    }

    /// Reads one character, or one whole expansion.
    fn expansion(&mut self, quoting: Quoting) {
        let Some(unit) = self.next() else { return };
        match unit.character {
            MARK => drop(self.mark(unit, quoting)),
            '\\' => self.escaped(unit, quoting),
            '`' | '$' if self.depth == DEEPEST_NESTING => {
                let rest = std::mem::take(&mut self.rest);
                self.mark_all(rest, Quoting::Syntax);
            }
            '`' => self.backticks(quoting),
            '$' => {
                self.depth += 1;
                self.dollar(quoting);
                self.depth -= 1;
            }
            _ => {}
        }
    }

    fn escaped(&mut self, backslash: Unit, quoting: Quoting) {
        if let Some(unit) = self.next().filter(|unit| unit.character == MARK) {
            self.mark(unit, quoting).backslash = Some(backslash.start);
        }
    }

    fn dollar(&mut self, quoting: Quoting) {
        if self.takes("((") {
            self.arithmetic();
        } else if self.takes("(") {
            self.commands(true);
        } else if self.takes("{") {
            self.braces(quoting);
        } else if !self.takes("$") && !self.take_while(is_in_name).is_empty() {
            while self.takes("\\\n") {}
            if let Some(unit) = self.next_if(MARK) {
                self.mark(unit, quoting).follows_variable = true;
            }
        }
    }

    fn arithmetic(&mut self) {
        let mut brackets = 2;
        while let Some(character) = self.peek().filter(|_| brackets > 0) {
            brackets += i32::from(character == '(') - i32::from(character == ')');
            self.expansion(Quoting::Arithmetic);
        }
    }

    fn braces(&mut self, around: Quoting) {
        self.next_if('#');
        let name = self.take_while(|character| is_in_name(character) || character == MARK);
        self.mark_all(name, Quoting::Syntax);
        let is_pattern = matches!(self.peek(), Some('#' | '%' | '/'));
        let is_quoted =
            !is_pattern && !matches!(around, Quoting::Bare | Quoting::Operand { is_quoted: false });
        while !self.rest.is_empty() && !self.takes("}") {
            self.part_of_word(Quoting::Operand { is_quoted }, !is_quoted);
        }
    }

    fn dollar_single_quotes(&mut self) {
        while let Some(unit) = self.next().filter(|unit| unit.character != '\'') {
            if !matches!(unit.character, MARK | '\\') {
                continue;
            }
            let mut further = self.rest.iter().map(|unit| unit.character);
            let has_escapes = further.find(|next| "'\\".contains(*next)) == Some('\\');
            let quoting = Quoting::DollarSingle { has_escapes };
            if unit.character == MARK {
                self.mark(unit, quoting);
            } else {
                self.escaped(unit, quoting);
            }
        }
    }

    /// The shell takes one layer of backslashes off the text, and then reads it as a script.
    fn backticks(&mut self, around: Quoting) {
        let escapable = if around == Quoting::Double { "$`\\\"" } else { "$`\\" };
        let mut inside = Vec::new();
        while let Some(unit) = self.next().filter(|unit| unit.character != '`') {
            let is_escape =
                unit.character == '\\' && self.peek().is_some_and(|next| escapable.contains(next));
            let meant = if is_escape { self.next().unwrap_or(unit) } else { unit };
            inside.push(Unit { start: unit.start, ..meant });
        }
        self.within(&inside).commands(false);
    }

    /// Reads what follows `<<`.
    fn announcement(&mut self) -> Announced {
        let strips_tabs = self.takes("-");
        self.take_while(|character| character == ' ' || character == '\t');
        let (whole, mut delimiter, mut quote) = (self.rest, String::new(), None);
        while let Some(character) = self.peek().filter(|&next| quote.is_some() || !ends_word(next))
        {
            self.next();
            match (quote, character) {
                (None, '\'' | '"') => quote = Some(character),
                (Some(open), _) if open == character => quote = None,
                (None, '\\') => delimiter.extend(self.next().map(|unit| unit.character)),
                _ => delimiter.push(character),
            }
        }
        let word = &whole[..whole.len() - self.rest.len()];
        self.mark_all(word, Quoting::Syntax);
        self.layout.delimiters.push(delimiter.clone());
        Announced {
            opener: span(word),
            is_verbatim: text(word) != delimiter,
            delimiter,
            strips_tabs,
        }
    }

    fn document(&mut self, announced: Announced) {
        let Announced { opener, delimiter, is_verbatim, strips_tabs } = announced;
        let (whole, mut body, mut closing) = (self.rest, Vec::new(), &[][..]);
        while !self.rest.is_empty() {
            self.take_while(|character| strips_tabs && character == '\t');
            let line = self.take_while(|character| character != '\n');
            if text(line) == delimiter {
                closing = line;
                break;
            }
            body.extend(line.iter().copied().chain(self.next()));
        }
        let lines = span(&whole[..whole.len() - self.rest.len()]);
        self.next();
        if !is_verbatim {
            let mut inner = Lexer { is_in_document: true, ..self.within(&body) };
            while !inner.rest.is_empty() {
                inner.expansion(Quoting::Document);
            }
        } else if delimiter.contains(MARK) {
            self.mark_all(&body, Quoting::Syntax);
        } else if body.iter().any(|unit| unit.character == MARK) {
            body.pop_if(|unit| unit.character == '\n');
            self.layout.verbatim.push(Verbatim { opener, lines, body: text(&body) });
        }
        self.mark_all(closing, Quoting::Syntax);
    }

    fn within<'b>(&'b mut self, rest: &'b [Unit]) -> Lexer<'b> {
        let depth = (self.depth + 1).min(DEEPEST_NESTING);
        Lexer { rest, layout: self.layout, depth, is_in_document: self.is_in_document }
    }

    fn mark(&mut self, unit: Unit, quoting: Quoting) -> &mut Site {
        self.layout.sites.push_mut(Site {
            offset: unit.start,
            quoting,
            backslash: None,
            is_word: false,
            follows_variable: false,
            precedes_redirection: false,
            is_in_braces: false,
            is_in_document: self.is_in_document,
        })
    }

    fn mark_all(&mut self, units: &[Unit], quoting: Quoting) {
        for &unit in units.iter().filter(|unit| unit.character == MARK) {
            self.mark(unit, quoting);
        }
    }

    fn peek(&self) -> Option<char> {
        self.rest.first().map(|unit| unit.character)
    }

    fn next(&mut self) -> Option<Unit> {
        self.rest.split_off_first().copied()
    }

    fn next_if(&mut self, character: char) -> Option<Unit> {
        self.peek().filter(|&next| next == character).and_then(|_| self.next())
    }

    /// Passes over the ASCII text `wanted`, if it comes next.
    fn takes(&mut self, wanted: &str) -> bool {
        let is_next =
            self.rest.iter().take(wanted.len()).map(|unit| unit.character).eq(wanted.chars());
        if is_next {
            self.rest = &self.rest[wanted.len()..];
        }
        is_next
    }

    fn take_while(&mut self, wanted: impl Fn(char) -> bool) -> &'a [Unit] {
        let length = self.rest.iter().take_while(|unit| wanted(unit.character)).count();
        let taken;
        (taken, self.rest) = self.rest.split_at(length);
        taken
    }
}

fn span(units: &[Unit]) -> Range<usize> {
    units.first().zip(units.last()).map_or(0..0, |(first, last)| first.start..last.end)
}
