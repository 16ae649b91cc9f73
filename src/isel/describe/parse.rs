//! Reads a machine description into its declarations, without giving them meaning.

use crate::isel::interface::Access;
use crate::isel::syntax::{Expr, Parsed, Shape, Tokens, Word, fault};

/// The newest version of the language.
const VERSION: i128 = 1;

#[derive(Default)]
pub struct Description<'a> {
    pub flags: Vec<Word<'a>>,
    pub addresses: Vec<AddressMode<'a>>,
    pub tables: Vec<Table<'a>>,
    pub functions: Vec<Function<'a>>,
    pub definitions: Vec<Definition<'a>>,
    pub compounds: Vec<Compound<'a>>,
}

pub struct AddressMode<'a> {
    pub name: Word<'a>,
    pub parts: Vec<(Word<'a>, Expr<'a>)>,
    pub asm: Word<'a>,
    pub value: Expr<'a>,
}

pub struct Table<'a> {
    pub name: Word<'a>,
    pub rows: Vec<(Word<'a>, Expr<'a>)>,
}

pub struct Function<'a> {
    pub name: Word<'a>,
    pub parameters: Vec<Word<'a>>,
    pub body: Vec<Statement<'a>>,
    pub result: Option<Expr<'a>>,
}

/// An `instruction` block, which stands for one instruction for each choice that it leaves open.
pub struct Definition<'a> {
    pub mnemonic: Word<'a>,
    pub each: Vec<(Word<'a>, Vec<Expr<'a>>)>,
    pub filters: Vec<Expr<'a>>,
    pub forms: Vec<Vec<Slot<'a>>>,
    pub features: Vec<Word<'a>>,
    pub clobbers: Vec<Word<'a>>,
    pub asm: Option<Word<'a>>,
    pub body: Vec<Statement<'a>>,
}

/// An operand of a form, with the kinds that it may have.
pub struct Slot<'a> {
    pub access: Access,
    pub name: Word<'a>,
    pub kinds: Vec<Expr<'a>>,
}

pub struct Compound<'a> {
    pub first: Word<'a>,
    pub without_memory: bool,
    pub seconds: Vec<Word<'a>>,
}

pub enum Statement<'a> {
    Let(Word<'a>, Expr<'a>),
    Assign(Expr<'a>, Expr<'a>),
    Call(Expr<'a>),
    If(Expr<'a>, Vec<Statement<'a>>, Vec<Statement<'a>>),
    For(Word<'a>, [Expr<'a>; 2], Vec<Statement<'a>>),
    Undefined(Vec<Word<'a>>),
    Claim(Claim, Expr<'a>),
}

/// The statements that name a condition.
#[derive(Clone, Copy)]
pub enum Claim {
    Jump,
    Requires,
    Ordinary,
}

pub fn parse(text: &str) -> Parsed<Description<'_>> {
    let tokens = &mut Tokens::open(text, "machine", VERSION)?;
    let mut all = Description::default();
    while !tokens.at_end() {
        if tokens.eat("flags") {
            all.flags.extend(tokens.list(",", Tokens::name)?);
        } else if tokens.eat("address") {
            all.addresses.push(address_mode(tokens)?);
        } else if tokens.eat("table") {
            all.tables.push(table(tokens)?);
        } else if tokens.eat("function") {
            all.functions.push(function(tokens)?);
        } else if tokens.eat("instruction") {
            all.definitions.push(definition(tokens)?);
        } else if tokens.eat("compound") {
            all.compounds.push(compound(tokens)?);
        } else {
            let known = "`flags`, `address`, `table`, `function`, `instruction` or `compound`";
            return Err(tokens.expected(known));
        }
    }
    distinct(all.flags.iter().copied())?;
    distinct(all.addresses.iter().map(|mode| mode.name))?;
    distinct(all.tables.iter().map(|table| table.name))?;
    distinct(all.functions.iter().map(|function| function.name))?;
    Ok(all)
}

fn distinct<'a>(names: impl Iterator<Item = Word<'a>>) -> Parsed<()> {
    let mut seen = rustc_hash::FxHashSet::default();
    for Word { text, at } in names {
        if !seen.insert(text) {
            return fault(at, format!("`{text}` is declared twice"));
        }
    }
    Ok(())
}

fn address_mode<'a>(tokens: &mut Tokens<'a>) -> Parsed<AddressMode<'a>> {
    let name = tokens.name()?;
    let parts = tokens.parenthesized(|tokens| {
        let part = tokens.name()?;
        tokens.expect(":")?;
        Ok((part, tokens.term()?))
    })?;
    distinct(parts.iter().map(|part| part.0))?;
    let asm = tokens.string()?;
    tokens.expect("=")?;
    let value = tokens.expression()?;
    Ok(AddressMode { name, parts, asm, value })
}

fn table<'a>(tokens: &mut Tokens<'a>) -> Parsed<Table<'a>> {
    let name = tokens.name()?;
    let mut rows = Vec::new();
    tokens.expect("{")?;
    while !tokens.eat("}") {
        let row = tokens.name()?;
        tokens.expect("=")?;
        rows.push((row, tokens.expression()?));
    }
    distinct(rows.iter().map(|row| row.0))?;
    Ok(Table { name, rows })
}

fn function<'a>(tokens: &mut Tokens<'a>) -> Parsed<Function<'a>> {
    let name = tokens.name()?;
    let parameters = tokens.parenthesized(Tokens::name)?;
    distinct(parameters.iter().copied())?;
    let mut body = Vec::new();
    tokens.expect("{")?;
    while !tokens.sees("}") && !tokens.sees("return") {
        body.push(statement(tokens)?);
    }
    let result = tokens.eat("return").then(|| tokens.expression());
    let result = result.transpose()?;
    tokens.expect("}")?;
    Ok(Function { name, parameters, body, result })
}

fn definition<'a>(tokens: &mut Tokens<'a>) -> Parsed<Definition<'a>> {
    let mut block = Definition {
        mnemonic: tokens.name_or_string()?,
        each: Vec::new(),
        filters: Vec::new(),
        forms: Vec::new(),
        features: Vec::new(),
        clobbers: Vec::new(),
        asm: None,
        body: Vec::new(),
    };
    tokens.expect("{")?;
    while !tokens.eat("}") {
        if tokens.eat("each") {
            let name = tokens.name()?;
            tokens.expect("in")?;
            block.each.push((name, tokens.list(",", Tokens::term)?));
        } else if tokens.eat("where") {
            block.filters.push(tokens.expression()?);
        } else if tokens.eat("form") {
            block.forms.push(tokens.list(",", slot)?);
        } else if tokens.eat("feature") {
            block.features.extend(tokens.list(",", Tokens::name_or_string)?);
        } else if tokens.eat("clobbers") {
            block.clobbers.extend(tokens.list(",", Tokens::name)?);
        } else if tokens.eat("asm") {
            if let Some(second) = block.asm.replace(tokens.string()?).and(block.asm) {
                return fault(second.at, "an instruction has one `asm` line");
            }
        } else {
            block.body.push(statement(tokens)?);
        }
    }
    distinct(block.each.iter().map(|each| each.0))?;
    if block.forms.is_empty() {
        block.forms.push(Vec::new());
    }
    Ok(block)
}

fn slot<'a>(tokens: &mut Tokens<'a>) -> Parsed<Slot<'a>> {
    let access = Access::read(tokens);
    let name = tokens.name()?;
    tokens.expect(":")?;
    let kinds = tokens.list("|", Tokens::term)?;
    Ok(Slot { access, name, kinds })
}

fn compound<'a>(tokens: &mut Tokens<'a>) -> Parsed<Compound<'a>> {
    let first = tokens.name_or_string()?;
    let without_memory = tokens.eat("without");
    if without_memory {
        tokens.expect("memory")?;
    }
    tokens.expect("then")?;
    let seconds = tokens.list(",", Tokens::name_or_string)?;
    Ok(Compound { first, without_memory, seconds })
}

fn block<'a>(tokens: &mut Tokens<'a>) -> Parsed<Vec<Statement<'a>>> {
    tokens.expect("{")?;
    let mut body = Vec::new();
    while !tokens.eat("}") {
        body.push(tokens.nested(statement)?);
    }
    Ok(body)
}

fn statement<'a>(tokens: &mut Tokens<'a>) -> Parsed<Statement<'a>> {
    let claims =
        [("jump", Claim::Jump), ("requires", Claim::Requires), ("ordinary", Claim::Ordinary)];
    for (keyword, claim) in claims {
        if tokens.eat(keyword) {
            return Ok(Statement::Claim(claim, tokens.expression()?));
        }
    }
    if tokens.eat("let") {
        let name = tokens.name()?;
        tokens.expect("=")?;
        Ok(Statement::Let(name, tokens.expression()?))
    } else if tokens.eat("undefined") {
        Ok(Statement::Undefined(tokens.list(",", Tokens::name)?))
    } else if tokens.eat("if") {
        conditional(tokens)
    } else if tokens.eat("for") {
        let name = tokens.name()?;
        tokens.expect("in")?;
        let start = tokens.expression()?;
        tokens.expect("..")?;
        let range = [start, tokens.expression()?];
        Ok(Statement::For(name, range, block(tokens)?))
    } else if tokens.sees("return") {
        fault(tokens.place(), "`return` can only end a function")
    } else if tokens.sees_name() {
        let target = tokens.term()?;
        if matches!(target.shape, Shape::Call(..)) {
            return Ok(Statement::Call(target));
        }
        tokens.expect("=")?;
        Ok(Statement::Assign(target, tokens.expression()?))
    } else {
        Err(tokens.expected("a statement or `}`"))
    }
}

fn conditional<'a>(tokens: &mut Tokens<'a>) -> Parsed<Statement<'a>> {
    let (condition, then) = (tokens.expression()?, block(tokens)?);
    let otherwise = if !tokens.eat("else") {
        Vec::new()
    } else if tokens.eat("if") {
        vec![tokens.nested(conditional)?]
    } else {
        block(tokens)?
    };
    Ok(Statement::If(condition, then, otherwise))
}
