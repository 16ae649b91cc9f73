//! What a place that keeps entries must do. A store sees bytes only.
//!
//! Of two records for one key it keeps the one that sorts later, which `entry.rs` arranges to
//! be the better one. So writes commute, and writers that race need no agreement.

use super::error::Result;
use super::key::Key;

/// An encoded entry with its encoded spec, ready to be written.
pub struct Row {
    pub key: Key,
    pub record: Vec<u8>,
    pub spec: Vec<u8>,
}

/// The two things stored under a key. Look-ups read only the small one.
#[derive(Clone, Copy)]
pub enum Part {
    Record,
    Spec,
}

/// A kind of named document. A document is replaced whole, so writing it twice counts nothing twice.
#[derive(Clone, Copy)]
pub enum Namespace {
    /// The sites of one translation unit.
    Sites,
    /// How often sites ran, according to one file of counters.
    Runs,
    /// The verdict on one rule at one typing.
    RuleProofs,
    /// The keys that one sweep over a function asked about.
    Manifests,
    /// The bytes of machine code that one trial copy of a function compiles to.
    CodeSizes,
}

/// A document that is ready to be written.
pub struct Document {
    pub namespace: Namespace,
    pub name: String,
    pub body: Vec<u8>,
}

impl Namespace {
    /// The name under which the namespace is stored.
    pub fn name(self) -> &'static str {
        match self {
            Self::Sites => "sites",
            Self::Runs => "runs",
            Self::RuleProofs => "rule-proofs",
            // Stored caches have this name.
            Self::Manifests => "agendas",
            Self::CodeSizes => "code-sizes",
        }
    }
}

/// How long to wait for a store that does not answer.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum WaitPolicy {
    /// Another compiler has just waited in vain.
    None,
    /// A compiler can do without the store.
    Compiler,
    /// A command can do nothing without it.
    Command,
}

/// A place that keeps entries and documents.
pub trait Store: Send {
    /// Visits the index and the bytes of each of `keys` that is stored, in one round trip.
    fn read(&mut self, part: Part, keys: &[Key], visit: &mut dyn FnMut(usize, &[u8]))
    -> Result<()>;

    /// Visits every record once, oldest first if the store knows their age.
    fn scan(&mut self, visit: &mut dyn FnMut(Key, &[u8])) -> Result<()>;

    /// Writes the rows, except where the stored record sorts later.
    fn write(&mut self, rows: &[Row]) -> Result<()>;

    /// Forgets entries and their specs.
    fn remove(&mut self, keys: &[Key]) -> Result<()>;

    /// Stores a document in place of the one of that name.
    fn write_document(&mut self, namespace: Namespace, name: &str, body: &[u8]) -> Result<()>;

    /// Stores documents, all at once where that is faster.
    fn write_documents(&mut self, documents: &[Document]) -> Result<()> {
        documents.iter().try_for_each(|Document { namespace, name, body }| {
            self.write_document(*namespace, name, body)
        })
    }

    /// The body of one document.
    fn document(&mut self, namespace: Namespace, name: &str) -> Result<Option<Vec<u8>>>;

    /// Visits the name and the body of every document in a namespace, once.
    fn scan_documents(
        &mut self,
        namespace: Namespace,
        visit: &mut dyn FnMut(&str, &[u8]),
    ) -> Result<()>;

    /// Checks the store's own structure, beneath the entries.
    fn check(&mut self) -> Result<()>;

    /// Forgets everything.
    fn clear(&mut self) -> Result<()>;
}
