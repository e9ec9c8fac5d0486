//! The parser of the policy language. It descends recursively, and counts open brackets so that the
//! recursion is bounded.

mod lexer;

use std::borrow::Cow;
use std::collections::HashMap;
use std::str::FromStr;

use crate::limits::{MAX_DEPTH, MAX_TERMS, MAX_TEXT_BYTES};
use crate::{Amount, Builder, Error, Formula, ParseError, Part, Threshold};
use lexer::{Kind, Token};

type Parsed<T> = Result<T, ParseError>;

impl FromStr for Formula {
    type Err = ParseError;

    fn from_str(source: &str) -> Parsed<Self> {
        if source.len() > MAX_TEXT_BYTES {
            return Err(ParseError::caused(source, 0, Error::TextTooLong));
        }
        Parser {
            source,
            previous: "",
            next: Token::at(source, 0),
            builder: Builder::new(),
            groups: HashMap::new(),
            open_brackets: 0,
            mentions: 0,
            weight_digits: 0,
        }
        .policy()
    }
}

struct Parser<'a> {
    source: &'a str,
    previous: &'a str,
    next: Token<'a>,
    builder: Builder,
    groups: HashMap<Cow<'a, str>, Group<'a>>,
    open_brackets: usize,
    // These two refuse a vast gate before its children have all been read.
    mentions: usize,
    weight_digits: usize,
}

struct Group<'a> {
    name: Token<'a>,
    part: Part,
    is_used: bool,
}

impl<'a> Parser<'a> {
    fn policy(mut self) -> Parsed<Formula> {
        while self.at_definition() {
            self.definition()?;
        }
        let start = self.next;
        if start.kind == Kind::End && !self.groups.is_empty() {
            return Err(self.expected("the policy itself after its groups"));
        }
        let root = self.expression()?;
        if self.at_definition() {
            return Err(self.error(self.next, "groups must be defined before the policy"));
        } else if self.next.kind != Kind::End {
            return Err(self.expected("`and`, `or` or the end of the policy"));
        }
        let unused = self.groups.values().filter(|group| !group.is_used);
        if let Some(Group { name, .. }) = unused.min_by_key(|group| group.name.offset) {
            let group = name.describe();
            let message = format!("the group {group} is never used; is a use of it misspelt?");
            return Err(self.error(*name, message));
        }
        let formula = self.builder.finish(root);
        self.at(start, formula)
    }

    fn at_definition(&self) -> bool {
        matches!(self.next.kind, Kind::Word | Kind::Quoted)
            && self.second().kind == Kind::Symbol('=')
    }

    fn definition(&mut self) -> Parsed<()> {
        let token = self.advance();
        let name = self.name(token)?;
        self.advance();
        let part = self.expression()?;
        let fault = if self.groups.contains_key(&name) {
            Some("is defined twice")
        } else if self.builder.has_node(&name) {
            Some("is used before its definition ends; define a group before its first use")
        } else {
            None
        };
        if let Some(fault) = fault {
            return Err(self.error(token, format!("the group {} {fault}", token.describe())));
        }
        let labelled = self.builder.label(part, &name);
        self.at(token, labelled)?;
        let group = Group {
            name: token,
            part,
            is_used: false,
        };
        self.groups.insert(name, group);
        Ok(())
    }

    fn expression(&mut self) -> Parsed<Part> {
        self.joined(Kind::Or, |parser| parser.joined(Kind::And, Self::operand))
    }

    /// One or more of `item`, with `and` or `or` between them.
    fn joined(&mut self, operator: Kind, item: fn(&mut Self) -> Parsed<Part>) -> Parsed<Part> {
        let start = self.next;
        let first = item(self)?;
        if self.next.kind != operator {
            return Ok(first);
        }
        let mut items = vec![(first, 1u32)];
        while self.accept(operator) {
            items.push((item(self)?, 1));
        }
        let threshold = if operator == Kind::Or { 1 } else { items.len() };
        let gate = self.builder.gate(threshold, items);
        self.at(start, gate)
    }

    fn operand(&mut self) -> Parsed<Part> {
        match (self.next.kind, self.second().kind) {
            (Kind::Comparison, _) | (Kind::Word, Kind::Of | Kind::Symbol('/' | '%')) => self.gate(),
            (Kind::Word | Kind::Quoted, _) => self.mention(),
            (Kind::Symbol('('), _) => {
                self.open()?;
                let part = self.expression()?;
                self.close("`and`, `or` or `)`")?;
                Ok(part)
            }
            (Kind::Unclosed, _) => {
                Err(self.error(self.next, "expected a closing `\"` on this line"))
            }
            _ => Err(self.expected("a name, `(` or a threshold such as `2 of`")),
        }
    }

    fn gate(&mut self) -> Parsed<Part> {
        let start = self.next;
        let threshold = self.threshold()?;
        self.open()?;
        let mut children = Vec::new();
        loop {
            children.push((self.expression()?, self.weight()?));
            if !self.accept(Kind::Symbol(',')) || self.next.kind == Kind::Symbol(')') {
                break;
            }
        }
        self.close("`,` or `)`")?;
        let gate = self.builder.weighted(&threshold, children);
        self.at(start, gate)
    }

    /// A threshold and the `of` after it.
    fn threshold(&mut self) -> Parsed<Threshold> {
        let start = self.next;
        let mut text = String::new();
        if start.kind == Kind::Comparison {
            text.push_str(self.advance().text);
        }
        text.push_str(self.expect(Kind::Word, "a number")?.text);
        if self.accept(Kind::Symbol('%')) {
            text.push('%');
        } else if self.accept(Kind::Symbol('/')) {
            text.push('/');
            text.push_str(self.expect(Kind::Word, "a number")?.text);
        }
        let threshold = match text.parse() {
            Err(Error::InvalidThreshold) if self.next.kind != Kind::Of => {
                Err(self.error(start, "a name that holds `/` or `%` needs double quotes"))
            }
            threshold => self.at(start, threshold),
        }?;
        self.expect(Kind::Of, "`of`")?;
        Ok(threshold)
    }

    fn weight(&mut self) -> Parsed<Amount> {
        if !self.accept(Kind::Symbol(':')) {
            return Ok(1.into());
        }
        let token = self.expect(Kind::Word, "a weight")?;
        let weight: Amount = self.at(token, token.text.parse())?;
        self.weight_digits += weight.digits();
        if self.weight_digits > MAX_TEXT_BYTES {
            return self.at(token, Err(Error::TextTooLong));
        }
        Ok(weight)
    }

    /// The name of a node or of a group.
    fn mention(&mut self) -> Parsed<Part> {
        let token = self.advance();
        self.mentions += 1;
        if self.mentions > MAX_TERMS {
            return self.at(token, Err(Error::TooManyTerms));
        }
        let name = self.name(token)?;
        if let Some(group) = self.groups.get_mut(&name) {
            group.is_used = true;
            return Ok(group.part);
        }
        let node = self.builder.node(&name);
        self.at(token, node)
    }

    fn name(&self, token: Token<'a>) -> Parsed<Cow<'a, str>> {
        if token.kind == Kind::Word {
            return Ok(Cow::Borrowed(token.text));
        }
        let expected = "expected a name quoted as in JSON, with `\\\\` for a backslash";
        token
            .unquote()
            .map(Cow::Owned)
            .ok_or_else(|| self.error(token, expected))
    }

    fn open(&mut self) -> Parsed<()> {
        let bracket = self.expect(Kind::Symbol('('), "`(`")?;
        self.open_brackets += 1;
        if self.open_brackets > MAX_DEPTH {
            return self.at(bracket, Err(Error::TooDeep));
        }
        Ok(())
    }

    fn close(&mut self, expected: &str) -> Parsed<()> {
        self.expect(Kind::Symbol(')'), expected)?;
        self.open_brackets -= 1;
        Ok(())
    }

    fn second(&self) -> Token<'a> {
        self.next.following(self.source)
    }

    fn advance(&mut self) -> Token<'a> {
        let second = self.second();
        self.previous = self.next.text;
        std::mem::replace(&mut self.next, second)
    }

    fn accept(&mut self, kind: Kind) -> bool {
        self.next.kind == kind && self.advance().kind == kind
    }

    fn expect(&mut self, kind: Kind, expected: &str) -> Parsed<Token<'a>> {
        if self.next.kind != kind {
            return Err(self.expected(expected));
        }
        Ok(self.advance())
    }

    fn expected(&self, expected: &str) -> ParseError {
        let found = self.next.describe();
        let follows_a_number = self.previous.starts_with(|c: char| c.is_ascii_digit());
        let hint = match self.next.kind {
            Kind::Symbol('(') | Kind::Word if follows_a_number => {
                "; a gate is written as in `2 of (a, b, c)`"
            }
            Kind::Symbol(c) if !"(),;[]{}".contains(c) => {
                "; a name that holds it needs double quotes"
            }
            _ => "",
        };
        self.error(
            self.next,
            format!("expected {expected}, found {found}{hint}"),
        )
    }

    fn at<T>(&self, token: Token<'a>, result: Result<T, Error>) -> Parsed<T> {
        result.map_err(|error| ParseError::caused(self.source, token.offset, error))
    }

    fn error(&self, token: Token<'a>, message: impl ToString) -> ParseError {
        ParseError::new(self.source, token.offset, message)
    }
}
