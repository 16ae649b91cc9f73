//! A variable of a description, which is assigned and read bit by bit.

use std::ops::Range;

use crate::ir::Opcode;
use crate::isel::datapath::{Datapath, Wire};

/// For each bit, from the lowest, the wire and position that it comes from; `None` is undefined.
#[derive(Clone)]
pub struct BitVector(Vec<Option<(Wire, u32)>>);

impl BitVector {
    pub fn undefined(width: u32) -> Self {
        BitVector(vec![None; width as usize])
    }

    pub fn of(datapath: &Datapath, wire: Wire) -> Self {
        BitVector((0..datapath.width(wire)).map(|bit| Some((wire, bit))).collect())
    }

    pub fn width(&self) -> u32 {
        self.0.len() as u32
    }

    /// Replaces the bits from `low` upward by those of `wire`.
    pub fn write(&mut self, datapath: &Datapath, low: u32, wire: Wire) {
        for bit in 0..datapath.width(wire) {
            self.0[(low + bit) as usize] = Some((wire, bit));
        }
    }

    /// The bits of a range that is not empty, unless one of them is undefined.
    pub fn read(&self, datapath: &mut Datapath, range: Range<u32>) -> Option<Wire> {
        let bits = &self.0[range.start as usize..range.end as usize];
        let mut runs = Vec::new();
        for run in bits.chunk_by(|low, high| low.map(|(wire, bit)| (wire, bit + 1)) == *high) {
            let (wire, low) = run[0]?;
            runs.push(datapath.slice(wire, low..low + run.len() as u32));
        }
        Some(datapath.join(&runs))
    }

    pub fn read_all(&self, datapath: &mut Datapath) -> Option<Wire> {
        self.read(datapath, 0..self.width())
    }

    /// Takes the bits of `other` where `condition` is true. A bit must be defined either way.
    pub fn merge(&mut self, datapath: &mut Datapath, condition: Wire, other: &BitVector) {
        for (own, theirs) in self.0.iter_mut().zip(&other.0) {
            *own = theirs.and(*own);
        }
        let differs: Vec<bool> = (self.0.iter().zip(&other.0))
            .map(|(own, theirs)| own.is_some() && own != theirs)
            .collect();
        let mut low = 0;
        for run in differs.chunk_by(bool::eq) {
            let range = low..low + run.len() as u32;
            if run[0]
                && let Some(then) = other.read(datapath, range.clone())
                && let Some(otherwise) = self.read(datapath, range.clone())
            {
                let chosen = datapath.apply(Opcode::Select, &[condition, then, otherwise]);
                self.write(datapath, low, chosen);
            }
            low = range.end;
        }
    }
}
