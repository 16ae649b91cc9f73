//! Reading one item, statement by statement.

use super::Item;
use super::annotation::read_root_annotations;
use super::instruction::{MAX_NODES, Scope};
use super::loops::LoopReader;
use super::sides::split_sides;
use super::words::{Result, Typed, count, lexer};
use crate::ir::{BlockCondition, Dag, NodeId, PathCondition, Spec};
use crate::source::{Diagnostic, Fault, Lexer, Word};

/// An overflow bit takes two statements, and any other value or condition one.
pub const MAX_STATEMENTS: usize = 2 * MAX_NODES;

/// A statement's text, with the number of its first line.
pub type Statement = (usize, String);

/// The item that `statements`, of which there is at least one, make up.
pub fn read_item(file: &str, statements: &[Statement]) -> std::result::Result<Item, Diagnostic> {
    let mut reader = Reader::default();
    for (before, (number, line)) in statements.iter().enumerate() {
        let read = if before < MAX_STATEMENTS && reader.size() <= MAX_NODES {
            reader.statement(*number, &mut lexer(line))
        } else {
            let limit = format!("the limit for one spec is {MAX_NODES} values and conditions");
            Err(Fault::new(0, limit))
        };
        read.map_err(|fault| fault.in_text(file, *number, line))?;
    }
    let Reader { scope, root, result, is_expression, left_end, cycle, .. } = reader;
    let Some((spec, line)) = root else {
        let message = "these definitions are not followed by an `infer`, `cand` or `result`";
        return Err(Diagnostic::in_line(file, statements[0].0, 1, &statements[0].1, message));
    };
    let (cycle, statement) = (cycle.finish(), statements.iter().find(|own| own.0 == line));
    if let (Some(Err(problem)), Some((_, text))) =
        (cycle.as_ref().map(|cycle| cycle.check(&scope.dag)), statement)
    {
        return Err(Diagnostic::in_line(file, line, 1, text, problem));
    }
    let both = Spec { dag: scope.dag, ..spec };
    let (spec, rhs, cycle, names) = split_sides(&both, left_end, result, cycle, &scope.names);
    Ok(Item { spec, rhs, cycle, names, line, is_expression })
}

#[derive(Default)]
struct Reader<'a> {
    scope: Scope<'a>,
    conditions: Vec<PathCondition>,
    block_conditions: Vec<BlockCondition>,
    /// All of the spec but its DAG, and the line of its root.
    root: Option<(Spec, usize)>,
    /// The number of nodes defined before the root's line.
    left_end: usize,
    result: Option<NodeId>,
    is_expression: bool,
    cycle: LoopReader,
}

impl<'a> Reader<'a> {
    fn size(&self) -> usize {
        self.scope.dag.len() + self.conditions.len() + self.block_conditions.len()
    }

    fn statement(&mut self, number: usize, cursor: &mut Lexer<'a>) -> Result<()> {
        if cursor.sees("%") {
            return self.scope.define(cursor);
        }
        let keyword = cursor.expect_word("a statement")?;
        match (keyword.text, &self.root) {
            ("pc" | "blockpc", Some(_)) => {
                return Err(keyword.error("conditions belong before the `infer`"));
            }
            ("pc", None) => {
                let condition = self.pair(cursor)?;
                self.conditions.push(condition);
            }
            ("blockpc", None) => self.block_condition(cursor)?,
            ("cand", _) => {
                let PathCondition { value, equals } = self.pair(cursor)?;
                self.result = Some(equals);
                self.set_root(value, number, cursor)?;
            }
            ("result", Some((spec, _))) => {
                let width = self.scope.dag[spec.root].width;
                self.result = Some(
                    self.scope
                        .same_width_values(&[Typed::read(cursor, "a value")?], Some(width))?[0],
                );
            }
            ("infer" | "result", _) => {
                self.is_expression = keyword.text == "result";
                let root =
                    self.scope.same_width_values(&[Typed::read(cursor, "a value")?], None)?[0];
                self.set_root(root, number, cursor)?;
            }
            (word, root) if LoopReader::KEYWORDS.contains(&word) => {
                self.cycle.statement(keyword, root.is_some(), &mut self.scope, cursor)?;
            }
            _ => return Err(unknown_statement(keyword)),
        }
        cursor.expect_end()
    }

    fn pair(&mut self, cursor: &mut Lexer<'a>) -> Result<PathCondition> {
        let first = Typed::read(cursor, "a value")?;
        cursor.eat(",");
        let ids =
            self.scope.same_width_values(&[first, Typed::read(cursor, "a second value")?], None)?;
        Ok(PathCondition { value: ids[0], equals: ids[1] })
    }

    fn block_condition(&mut self, cursor: &mut Lexer<'a>) -> Result<()> {
        let (block, edges) = self.scope.block(cursor.expect_word("a block")?)?;
        let token = cursor.expect_word("the number of an edge")?;
        let edge = count(token)?;
        if edge >= edges {
            return Err(
                token.error(format!("this block's edges are numbered from 0 to {}", edges - 1))
            );
        }
        let condition = self.pair(cursor)?;
        self.block_conditions.push(BlockCondition { block, edge, condition });
        Ok(())
    }

    fn set_root(&mut self, root: NodeId, line: usize, cursor: &mut Lexer) -> Result<()> {
        let (demanded, from_use) = read_root_annotations(cursor, self.scope.dag[root].width)?;
        let conditions = std::mem::take(&mut self.conditions);
        let block_conditions = std::mem::take(&mut self.block_conditions);
        let spec =
            Spec { dag: Dag::default(), root, conditions, block_conditions, demanded, from_use };
        self.root = Some((spec, line));
        self.left_end = self.scope.dag.len();
        Ok(())
    }
}

fn unknown_statement(keyword: Word) -> Fault {
    let hint = match keyword.text {
        "define" | "declare" | "target" | "source_filename" => {
            "; for LLVM IR, run `simmer extract` first"
        }
        _ => "",
    };
    let expected = "expected `%name =`, `pc`, `blockpc`, `infer`, `result` or `cand`";
    keyword.error(format!("{expected}, found {}{hint}", keyword.quoted()))
}
