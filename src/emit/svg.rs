//! Laying a graph out in rows, and drawing it as SVG. A page's style sheet gives the colours.

use super::graph::{Graph, Role, Vertex};

/// The advance of a character in the page's monospace fonts: 12 pixels high, and 10 for a note.
const TEXT_ADVANCE: usize = 73;
const NOTE_ADVANCE: usize = 61;
/// Advances are in tenths of a pixel; all else is in pixels.
const TENTHS: usize = 10;
const PADDING: usize = 10;
const BOX_HEIGHT: usize = 38;
const ROW_PITCH: usize = 64;
const GAP: usize = 16;
/// The room for an arrow that passes through a row.
const LANE: usize = 4;

/// A box, or the place where an arrow passes through a row.
struct Cell {
    vertex: Option<usize>,
    /// The cells of the row above from which arrows arrive.
    sources: Vec<usize>,
    row: usize,
    width: usize,
    centre: usize,
}

impl Graph {
    /// The graph as an `<svg>` element.
    pub fn svg(&self) -> String {
        let mut cells = self.cells();
        let rows = cells.iter().map(|cell| cell.row + 1).max().unwrap_or(1);
        (0..rows).for_each(|row| place_row(&mut cells, row));
        let width = cells.iter().map(|cell| cell.centre + cell.width / 2 + GAP).max().unwrap_or(0);
        let height = top(rows - 1) + BOX_HEIGHT + PADDING;
        let arrows: String = cells.iter().map(|cell| arrows_into(cell, &cells)).collect();
        let drawn = |cell: &Cell| Some(draw_box(&self.vertices[cell.vertex?], cell));
        let boxes: String = cells.iter().filter_map(drawn).collect();
        format!(
            "<svg class=\"dag\" role=\"img\" aria-label=\"Data flow before and after\" \
             viewBox=\"0 0 {width} {height}\" width=\"{width}\" height=\"{height}\">\
             <path d=\"{arrows}\"/>{boxes}</svg>"
        )
    }

    /// Each box as low as its sources force it, and the outputs side by side in the last row.
    fn rows(&self) -> Vec<usize> {
        let mut rows: Vec<usize> = Vec::new();
        for vertex in &self.vertices {
            rows.push(vertex.sources.iter().map(|&source| rows[source] + 1).max().unwrap_or(0));
        }
        let is_output = |index: &usize| self.vertices[*index].role == Role::Output;
        let outputs: Vec<usize> = (0..rows.len()).filter(is_output).collect();
        let last = outputs.iter().map(|&index| rows[index]).max().unwrap_or(0);
        outputs.into_iter().for_each(|index| rows[index] = last);
        rows
    }

    fn cells(&self) -> Vec<Cell> {
        let mut cells: Vec<Cell> = Vec::new();
        // For each box: its cell, then the lanes that carry its value down the rows below.
        let mut trails: Vec<Vec<usize>> = Vec::new();
        for (index, (vertex, row)) in self.vertices.iter().zip(self.rows()).enumerate() {
            let mut sources = Vec::new();
            for &source in &vertex.sources {
                let trail = &mut trails[source];
                let first = cells[trail[0]].row;
                for row in first + trail.len()..row {
                    let sources = vec![trail[trail.len() - 1]];
                    trail.push(cells.len());
                    cells.push(Cell { vertex: None, sources, row, width: LANE, centre: 0 });
                }
                sources.push(trail[row - 1 - first]);
            }
            let text = (vertex.text.len() * TEXT_ADVANCE).max(vertex.note.len() * NOTE_ADVANCE);
            let width = text / TENTHS + 2 * PADDING;
            trails.push(vec![cells.len()]);
            cells.push(Cell { vertex: Some(index), sources, row, width, centre: 0 });
        }
        cells
    }
}

/// Puts each cell of a row under the middle of its sources, or as near to there as has room.
fn place_row(cells: &mut [Cell], row: usize) {
    let wanted = |cell: &Cell| {
        let sum: usize = cell.sources.iter().map(|&source| cells[source].centre).sum();
        sum.checked_div(cell.sources.len())
    };
    let in_row = cells.iter().enumerate().filter(|(_, cell)| cell.row == row);
    let mut order: Vec<_> = in_row.map(|(index, cell)| (wanted(cell), index)).collect();
    order.sort_by_key(|&(wanted, index)| (wanted.is_none(), wanted, index));
    let mut free = GAP;
    for (wanted, index) in order {
        let cell = &mut cells[index];
        cell.centre = wanted.unwrap_or(0).max(free + cell.width / 2);
        free = cell.centre + cell.width / 2 + GAP;
    }
}

fn top(row: usize) -> usize {
    PADDING + row * ROW_PITCH
}

/// The path of the arrows that end at `cell`, or that pass through it.
fn arrows_into(cell: &Cell, cells: &[Cell]) -> String {
    let (x, y) = (cell.centre, top(cell.row));
    let tip = match cell.vertex {
        Some(_) => "m-3-5l3 5l3-5".into(),
        None => format!("v{BOX_HEIGHT}"),
    };
    let arrow = |source: &Cell| {
        let (from, start) = (source.centre, top(source.row) + BOX_HEIGHT);
        format!("M{from} {start}C{from} {y} {x} {start} {x} {y}{tip}")
    };
    cell.sources.iter().map(|&source| arrow(&cells[source])).collect()
}

fn draw_box(Vertex { text, note, role, .. }: &Vertex, cell: &Cell) -> String {
    let (class, width, x, y) = (role.style().0, cell.width, cell.centre, top(cell.row));
    let baseline = if note.is_empty() { 23 } else { 17 };
    format!(
        "<g class=\"{class}\" transform=\"translate({x} {y})\">\
         <rect x=\"-{}\" width=\"{width}\" height=\"{BOX_HEIGHT}\" rx=\"6\"/>\
         <text y=\"{baseline}\">{text}</text><text class=\"note\" y=\"31\">{note}</text></g>",
        width / 2
    )
}
