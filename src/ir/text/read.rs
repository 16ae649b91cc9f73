//! Splitting a file into items, statement by statement.

use super::Item;
use super::annotation::read_root_annotations;
use super::cursor::{Cursor, Error, Result, Token};
use super::instruction::{MAX_NODES, Scope};
use super::sides::split_sides;
use crate::ir::{BlockCondition, Dag, NodeId, PathCondition, Spec};
use crate::source::{Diagnostic, Source};

/// A file that is not a spec file at all is given up after this many bad items.
const MAX_ERRORS: usize = 100;

/// Reads every item of a file. A bad item gives one error, and the next item is still read.
pub fn parse(source: &Source) -> Vec<std::result::Result<Item, Diagnostic>> {
    let has_statement = |(_, line): &(usize, &str)| Cursor::new(line).peek().is_some();
    let lines: Vec<(usize, &str)> = (1..).zip(source.text.lines()).filter(has_statement).collect();
    let (mut items, mut rest, mut errors) = (Vec::new(), &lines[..], 0);
    while !rest.is_empty() && errors < MAX_ERRORS {
        let (item, after) = rest.split_at(item_length(rest));
        items.push(read_item(item).map_err(|((number, line), error)| {
            errors += 1;
            let column = line[..error.offset].chars().count() + 1;
            Diagnostic::in_line(&source.name, number, column, line, error.message)
        }));
        rest = after;
    }
    items
}

/// How many of `lines` the first item takes. It ends at `cand` or `result`, or at its `infer`
/// where no `result` comes before the next root.
fn item_length(lines: &[(usize, &str)]) -> usize {
    let mut roots = lines.iter().enumerate().filter_map(|(index, (_, line))| {
        let keyword = Cursor::new(line).word("").ok()?.text;
        matches!(keyword, "infer" | "cand" | "result").then_some((index + 1, keyword))
    });
    match roots.next() {
        Some((end, "infer")) => {
            roots.next().filter(|(_, next)| *next == "result").map_or(end, |(end, _)| end)
        }
        Some((end, _)) => end,
        None => lines.len(),
    }
}

type Line<'a> = (usize, &'a str);

fn read_item<'a>(lines: &[Line<'a>]) -> std::result::Result<Item, (Line<'a>, Error)> {
    let mut reader = Reader::default();
    for &line in lines {
        reader.statement(line).map_err(|error| (line, error))?;
    }
    let Reader { scope, root, result, is_expression, left_end, .. } = reader;
    let Some((spec, line)) = root else {
        let message = "these definitions are not followed by an `infer`, `cand` or `result`".into();
        return Err((lines[0], Error { offset: 0, message }));
    };
    let (spec, rhs, names) =
        split_sides(&Spec { dag: scope.dag, ..spec }, left_end, result, &scope.names);
    Ok(Item { spec, rhs, names, line, is_expression })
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
}

impl<'a> Reader<'a> {
    fn statement(&mut self, (number, line): Line<'a>) -> Result<()> {
        let cursor = &mut Cursor::new(line);
        if self.scope.dag.len() + self.conditions.len() + self.block_conditions.len() > MAX_NODES {
            let message = format!("the limit for one spec is {MAX_NODES} values and conditions");
            return Err(Error { offset: 0, message });
        }
        if cursor.peek() == Some('%') {
            return self.scope.define(cursor);
        }
        let keyword = cursor.word("a statement")?;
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
                    self.scope.same_width_values(&[cursor.typed_word("a value")?], Some(width))?[0],
                );
            }
            ("infer" | "result", _) => {
                self.is_expression = keyword.text == "result";
                let root = self.scope.same_width_values(&[cursor.typed_word("a value")?], None)?[0];
                self.set_root(root, number, cursor)?;
            }
            _ => return Err(unknown_statement(keyword)),
        }
        cursor.expect_end()
    }

    fn pair(&mut self, cursor: &mut Cursor<'a>) -> Result<PathCondition> {
        let first = cursor.typed_word("a value")?;
        cursor.eat(',');
        let ids =
            self.scope.same_width_values(&[first, cursor.typed_word("a second value")?], None)?;
        Ok(PathCondition { value: ids[0], equals: ids[1] })
    }

    fn block_condition(&mut self, cursor: &mut Cursor<'a>) -> Result<()> {
        let (block, edges) = self.scope.block(cursor.word("a block")?)?;
        let token = cursor.word("the number of an edge")?;
        let edge = token.count()?;
        if edge >= edges {
            return Err(
                token.error(format!("this block's edges are numbered from 0 to {}", edges - 1))
            );
        }
        let condition = self.pair(cursor)?;
        self.block_conditions.push(BlockCondition { block, edge, condition });
        Ok(())
    }

    fn set_root(&mut self, root: NodeId, line: usize, cursor: &mut Cursor) -> Result<()> {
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

fn unknown_statement(keyword: Token) -> Error {
    let hint = match keyword.text {
        "define" | "declare" | "target" | "source_filename" => {
            "; for LLVM IR, run `simmer extract` first"
        }
        _ => "",
    };
    let expected = "expected `%name =`, `pc`, `blockpc`, `infer`, `result` or `cand`";
    keyword.error(format!("{expected}, found {}{hint}", keyword.quoted()))
}
