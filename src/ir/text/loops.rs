//! The statements of a loop: `start`, `step`, `invariant` and `holds`.

use super::instruction::Scope;
use super::words::{Result, Typed};
use crate::ir::{Edge, Kind, Loop, NodeId, Width};
use crate::source::{Lexer, Word};

/// Each edge and each relation is a proof, about a copy of the spec.
const MAX_PARTS: usize = 64;

#[derive(Default)]
pub struct LoopReader {
    read: Loop,
    /// How many `start`s and `step`s the right side has had.
    answered: [usize; 2],
}

impl LoopReader {
    pub const KEYWORDS: [&str; 4] = ["start", "step", "invariant", "holds"];

    pub fn statement<'a>(
        &mut self,
        keyword: Word,
        is_right: bool,
        scope: &mut Scope<'a>,
        cursor: &mut Lexer<'a>,
    ) -> Result<()> {
        let Loop { edges, invariants, relations } = &mut self.read;
        if edges.len().max(invariants.len()).max(relations.len()) >= MAX_PARTS {
            return Err(keyword.error(format!("the limit is {MAX_PARTS} statements of each kind")));
        }
        match (keyword.text, is_right) {
            ("invariant", false) => invariants.push(input(scope, cursor)?),
            ("invariant", true) => return Err(keyword.error("this belongs before the `infer`")),
            ("holds", true) => relations.push(value(scope, cursor, Some(Width::BOOL))?),
            ("holds", false) => return Err(keyword.error("this belongs after the `infer`")),
            (kind, false) => {
                let old = moves(scope, cursor, input)?;
                let condition = cursor.eat("if").then(|| value(scope, cursor, Some(Width::BOOL)));
                let (is_entry, condition) = (kind == "start", condition.transpose()?);
                edges.push(Edge { is_entry, old, new: Vec::new(), condition });
            }
            (kind, true) => {
                let answered = &mut self.answered[usize::from(kind == "start")];
                let mut alike = edges.iter_mut().filter(|edge| edge.is_entry == (kind == "start"));
                let Some(edge) = alike.nth(std::mem::replace(answered, *answered + 1)) else {
                    return Err(keyword.error(format!("the left side has no further `{kind}`")));
                };
                edge.new = moves(scope, cursor, |scope, cursor| value(scope, cursor, None))?;
            }
        }
        Ok(())
    }

    pub fn finish(self) -> Option<Loop> {
        (self.read != Loop::default()).then_some(self.read)
    }
}

fn value<'a>(
    scope: &mut Scope<'a>,
    cursor: &mut Lexer<'a>,
    width: Option<Width>,
) -> Result<NodeId> {
    Ok(scope.same_width_values(&[Typed::read(cursor, "a value")?], width)?[0])
}

fn input<'a>(scope: &mut Scope<'a>, cursor: &mut Lexer<'a>) -> Result<NodeId> {
    let name = Typed::read(cursor, "an input")?;
    let id = scope.same_width_values(&[name], None)?[0];
    match scope.dag[id].kind {
        Kind::Var(_) => Ok(id),
        _ => Err(name.token.error(format!("{} is not a `var`", name.token.quoted()))),
    }
}

/// Reads `%carried value, ...`.
fn moves<'a>(
    scope: &mut Scope<'a>,
    cursor: &mut Lexer<'a>,
    carried: impl Fn(&mut Scope<'a>, &mut Lexer<'a>) -> Result<NodeId>,
) -> Result<Vec<(NodeId, NodeId)>> {
    let mut moves: Vec<(NodeId, NodeId)> = Vec::new();
    loop {
        let name = { *cursor }.expect_word("a carried value")?;
        let id = carried(scope, cursor)?;
        if moves.iter().any(|earlier| earlier.0 == id) {
            return Err(name.error(format!("{} takes two values on one edge", name.quoted())));
        }
        if moves.len() == MAX_PARTS {
            return Err(name.error(format!("the limit is {MAX_PARTS} carried values")));
        }
        moves.push((id, value(scope, cursor, Some(scope.dag[id].width))?));
        if !cursor.eat(",") {
            return Ok(moves);
        }
    }
}
