//! The expressions of LinuxCNC and of Fanuc's macro B.

use nom::Parser;
use nom::branch::alt;
use nom::bytes::complete::take_till1;
use nom::combinator::opt;
use nom::error::ErrorKind;
use nom::sequence::{delimited, preceded};

use super::token::{Input, Parsed, keyword, mismatch, number, skip_blanks};
use crate::controller::Controller;

/// How deep brackets, signs and chains of operators may go.
pub const DEEPEST_FORMULA: usize = 200;

#[derive(Debug, Clone, PartialEq)]
pub enum Formula {
    Number(f64),
    Variable(Variable),
    Exists(Variable),
    Negative(Box<Formula>),
    Function(Function, Box<Formula>),
    Binary(Operator, Box<[Formula; 2]>),
}

#[derive(Debug, Clone, PartialEq)]
pub enum Variable {
    Numbered(Box<Formula>),
    /// In lower case and without blanks, as LinuxCNC compares names.
    Named(String),
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Function {
    Abs,
    Acos,
    Asin,
    Atan,
    Cos,
    Exp,
    Fix,
    Fup,
    Ln,
    Round,
    Sin,
    Sqrt,
    Tan,
}

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub enum Operator {
    Power,
    Times,
    Over,
    Modulo,
    Plus,
    Minus,
    Equal,
    Unequal,
    Greater,
    AtLeast,
    Less,
    AtMost,
    And,
    Or,
    Xor,
    /// `ATAN[y]/[x]`
    Angle,
}

const FUNCTIONS: [(&str, Function); 14] = {
    use Function::*;
    [
        ("ABS", Abs),
        ("ACOS", Acos),
        ("ASIN", Asin),
        ("ATAN", Atan),
        ("COS", Cos),
        ("EXP", Exp),
        ("FIX", Fix),
        ("FUP", Fup),
        ("LN", Ln),
        ("ROUND", Round),
        ("SIN", Sin),
        ("SQRT", Sqrt),
        ("SQR", Sqrt),
        ("TAN", Tan),
    ]
};

const OPERATORS: [(&str, Operator); 15] = {
    use Operator::*;
    [
        ("**", Power),
        ("*", Times),
        ("/", Over),
        ("MOD", Modulo),
        ("+", Plus),
        ("-", Minus),
        ("EQ", Equal),
        ("NE", Unequal),
        ("GT", Greater),
        ("GE", AtLeast),
        ("LT", Less),
        ("LE", AtMost),
        ("AND", And),
        ("OR", Or),
        ("XOR", Xor),
    ]
};

/// Reads formulas by one dialect's rules.
#[derive(Debug, Clone, Copy)]
pub struct Grammar {
    and_is_product: bool,
    depth: usize,
}

impl Grammar {
    pub fn new(controller: &Controller) -> Self {
        Self { and_is_product: controller.macros.and_is_product, depth: 0 }
    }

    fn deeper(self, input: Input<'_>) -> Result<Self, nom::Err<nom::error::Error<Input<'_>>>> {
        if self.depth == DEEPEST_FORMULA {
            return Err(nom::Err::Failure(nom::error::Error::new(input, ErrorKind::TooLarge)));
        }
        Ok(Self { depth: self.depth + 1, ..self })
    }

    /// Macro B counts AND as a product and OR as a sum; LinuxCNC binds them last.
    fn precedence(self, operator: Operator) -> u8 {
        use Operator::*;
        match operator {
            Power | Angle => 5,
            Times | Over | Modulo => 4,
            And if self.and_is_product => 4,
            Plus | Minus => 3,
            Or | Xor if self.and_is_product => 3,
            Equal | Unequal | Greater | AtLeast | Less | AtMost => 2,
            And | Or | Xor => 1,
        }
    }

    /// Operands joined by operators.
    pub fn formula(self, input: Input<'_>) -> Parsed<'_, Formula> {
        self.binding_from(input, 0)
    }

    fn binding_from(mut self, input: Input<'_>, weakest: u8) -> Parsed<'_, Formula> {
        let (mut rest, mut left) = self.operand(input)?;
        while let Ok((after, operator)) = one_of(rest, &OPERATORS) {
            let precedence = self.precedence(operator);
            if precedence < weakest {
                break;
            }
            self = self.deeper(after)?;
            let (after, right) = self.binding_from(after, precedence + 1)?;
            (rest, left) = (after, Formula::Binary(operator, Box::new([left, right])));
        }
        Ok((rest, left))
    }

    /// What may follow a word's letter: a number, a variable, a function or a bracket.
    pub fn operand(self, input: Input<'_>) -> Parsed<'_, Formula> {
        let input = skip_blanks(input);
        let inner = self.deeper(input)?;
        alt((
            number.map(|number| Formula::Number(number.value)),
            |i| inner.bracket(i),
            (|i| inner.variable(i)).map(Formula::Variable),
            preceded(keyword("-"), |i| inner.operand(i)).map(|f| Formula::Negative(Box::new(f))),
            preceded(keyword("+"), |i| inner.operand(i)),
            delimited((keyword("EXISTS"), keyword("[")), |i| inner.variable(i), keyword("]")).map(Formula::Exists),
            |i| inner.function(i),
        ))
        .parse(input)
    }

    pub fn bracket(self, input: Input<'_>) -> Parsed<'_, Formula> {
        delimited(keyword("["), |i| self.formula(i), keyword("]")).parse(input)
    }

    pub fn variable(self, input: Input<'_>) -> Parsed<'_, Variable> {
        let numbered = (|i| self.operand(i)).map(|index| Variable::Numbered(Box::new(index)));
        preceded(keyword("#"), alt((name.map(Variable::Named), numbered))).parse(input)
    }

    fn function(self, input: Input<'_>) -> Parsed<'_, Formula> {
        let (rest, function) = one_of(input, &FUNCTIONS)?;
        let (rest, argument) = preceded(keyword("["), |i| self.formula(i)).parse(rest)?;
        let (rest, across) = if function == Function::Atan {
            alt((
                delimited(keyword(","), |i| self.formula(i), keyword("]")).map(Some),
                preceded(keyword("]"), opt(preceded(keyword("/"), |i| self.bracket(i)))),
            ))
            .parse(rest)?
        } else {
            (keyword("]").parse(rest)?.0, None)
        };
        let formula = match across {
            Some(across) => Formula::Binary(Operator::Angle, Box::new([argument, across])),
            None => Formula::Function(function, Box::new(argument)),
        };
        Ok((rest, formula))
    }
}

/// A name in angle brackets.
pub fn name(input: Input<'_>) -> Parsed<'_, String> {
    delimited(keyword("<"), take_till1(|byte| byte == b'>'), keyword(">"))
        .map(|text| crate::error::printable(text).replace(' ', "").to_lowercase())
        .parse(input)
}

/// The first entry of `table` that `input` begins with.
pub fn one_of<'a, T: Copy>(input: Input<'a>, table: &[(&'static str, T)]) -> Parsed<'a, T> {
    let matches = |(text, meaning): &(&'static str, T)| Some((keyword(text).parse(input).ok()?.0, *meaning));
    table.iter().find_map(matches).map_or_else(|| mismatch(input, ErrorKind::Tag), Ok)
}
