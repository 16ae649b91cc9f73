//! The pinned results of this process, each proved when it is first asked for.

use std::path::Path;
use std::sync::{Arc, OnceLock};

use super::warning::warn;
use crate::cache::Key;
use crate::ir::{CostModel, Replacement};
use crate::pins::{Asking, Pins};
use crate::prove::Effort;

pub struct Pinned {
    pins: Pins,
    /// By position. `None` is an entry that was refused.
    proved: Vec<OnceLock<Option<Arc<Replacement>>>>,
}

impl Pinned {
    pub fn read(path: &Path) -> Result<Pinned, String> {
        let pins = Pins::read(path).map_err(|error| error.summary().replacen(" error:", "", 1))?;
        Ok(Pinned { proved: pins.entries.iter().map(|_| OnceLock::new()).collect(), pins })
    }

    pub fn result(
        &self,
        key: Key,
        model: CostModel,
        effort: &mut Effort,
    ) -> Option<Arc<Replacement>> {
        let position = self.pins.position(key)?;
        let prove = || {
            let proved = self.pins.prove(&self.pins.entries[position], model, effort);
            proved.map_err(|error| warn(error.summary().replacen(" error:", "", 1))).ok()
        };
        self.proved[position].get_or_init(prove).clone()
    }

    /// Where a result is not to be applied, as it was not in the build that it is pinned from.
    pub fn exceptions(&self, key: Key) -> &[Asking] {
        self.pins.position(key).map_or(&[], |position| &self.pins.entries[position].exceptions)
    }

    /// The fields of this process's line in `SIMMER_STATS`.
    pub fn stats(&self) -> serde_json::Value {
        let positions = |is_proved: bool| {
            let is_listed = |&position: &usize| {
                self.proved[position].get().is_some_and(|found| found.is_some() == is_proved)
            };
            Vec::from_iter((0..self.proved.len()).filter(is_listed))
        };
        serde_json::json!({ "count": self.proved.len(), "used": positions(true), "refused": positions(false) })
    }
}
