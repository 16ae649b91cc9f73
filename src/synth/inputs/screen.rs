//! The quick no. Most specs have room only for a constant or an existing value, and two or three
//! single inputs refute all of those, in less time than one batch takes to set up.

use smallvec::SmallVec;

use super::walker::{Aim, Walker};
use super::{Inputs, MOVES};
use crate::dataflow::{Range, Set};
use crate::ir::NodeId;
use crate::semantics::{Value, Word};

/// Walks towards such inputs. What outlasts them is left to the batches.
const WALKS: usize = 8;

impl<W: Word> Inputs<'_, W> {
    /// Whether some inputs show that the root is no constant, and none of `values`.
    pub fn refute_all(&mut self, mut values: SmallVec<[NodeId; 16]>) -> bool {
        let spec = &self.program.spec;
        let (demanded, mut walker) = (W::of_bits(&spec.demanded), Walker::new(self.program));
        let (mut first, mut varies) = (None, false);
        for _ in 0..WALKS {
            let aim = match first.filter(|_| !varies) {
                Some(bits) => Aim::In(
                    spec.root,
                    Set::of_range(Range::all_but(bits, spec.width()), spec.width()),
                ),
                None => Aim::Value,
            };
            if !walker.walk_from_anywhere(aim, MOVES / 3, &mut self.palette) {
                continue;
            }
            let root = walker.value(spec.root).bits;
            let is_root =
                |Value { bits, poison }: Value<W>| !poison && (bits ^ root) & demanded == W::ZERO;
            varies |= !is_root(Value::defined(*first.get_or_insert(root)));
            values.retain(|id| is_root(walker.value(*id)));
            if varies && values.is_empty() {
                break;
            }
        }
        self.ticks += walker.ticks;
        varies && values.is_empty()
    }
}
