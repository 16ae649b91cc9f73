//! The flags of instructions of any type.

use std::fmt;

bitflags::bitflags! {
    /// Most are promises, which make an operation poison where they do not hold. They are listed as
    /// LLVM prints them. Cache keys hold those of integers, which are the low seven bits.
    #[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
    pub struct Flags: u16 {
        const INBOUNDS = 1 << 7;
        const NUSW = 1 << 8;
        const NUW = 1 << 1;
        const NSW = 1;
        const EXACT = 1 << 2;
        const DISJOINT = 1 << 3;
        const NNEG = 1 << 4;
        const SAMESIGN = 1 << 5;
        /// Zero is poison for `ctlz` and `cttz`; the minimum is for `abs`.
        const POISON = 1 << 6;
        const REASSOC = 1 << 9;
        const NNAN = 1 << 10;
        const NINF = 1 << 11;
        const NSZ = 1 << 12;
        const ARCP = 1 << 13;
        const CONTRACT = 1 << 14;
        const AFN = 1 << 15;
    }
}

impl Flags {
    pub const NONE: Flags = Flags::empty();
    pub const NO_WRAP: Flags = Flags::NSW.union(Flags::NUW);
    /// The flags that permit rewrites but do not change what an instruction computes.
    pub const PERMISSIONS: Flags =
        Flags::REASSOC.union(Flags::ARCP).union(Flags::CONTRACT).union(Flags::AFN);
    /// All the fast-math flags.
    pub const FAST: Flags =
        Flags::PERMISSIONS.union(Flags::NNAN).union(Flags::NINF).union(Flags::NSZ);

    /// Each set of flags that an operation of a spec can carry, with the suffix that spells it.
    pub(super) const SUFFIXES: [(Flags, &'static str); 9] = [
        (Self::NONE, ""),
        (Self::NSW, "nsw"),
        (Self::NUW, "nuw"),
        (Self::NO_WRAP, "nw"),
        (Self::EXACT, "exact"),
        (Self::DISJOINT, "disjoint"),
        (Self::NNEG, "nneg"),
        (Self::SAMESIGN, "samesign"),
        (Self::POISON, "poison"),
    ];

    /// The flags that LLVM spells so.
    pub fn from_word(word: &str) -> Option<Flags> {
        let single = Flags::all().iter().find(|flag| flag.to_string() == word);
        single.or((word == "fast").then_some(Flags::FAST))
    }

    pub const fn without(self, other: Flags) -> Flags {
        self.difference(other)
    }
}

impl fmt::Display for Flags {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let word = |(name, flag): (&str, Flags)| match flag {
            Flags::POISON => "is_poison".to_owned(),
            _ => name.to_ascii_lowercase(),
        };
        f.write_str(&self.iter_names().map(word).collect::<Vec<_>>().join(" "))
    }
}
