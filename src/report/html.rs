//! The report as one HTML page that loads nothing. The template escapes all text.

use askama::Template;

use super::{Entry, Llvm, Rank, Report};

/// The most sites, and the most variants, that a finding lists. The charts count them all.
const LISTED: usize = 12;

#[derive(Template)]
#[template(path = "report.html")]
struct Page<'a> {
    report: &'a Report,
    entries: &'a [Entry],
}

pub fn page(report: &Report, entries: &[Entry]) -> String {
    Page { report, entries }.to_string()
}

impl Page<'_> {
    /// The column by which the entries are sorted.
    fn column(&self) -> &'static str {
        match self.report.rank {
            Rank::Gain => "gain",
            Rank::Static => "static",
            Rank::Dynamic => "dynamic",
            Rank::Benefit => "benefit",
            Rank::Simplicity => "size",
        }
    }
}

impl Entry {
    /// The sites as JSON, for the page's filter and charts.
    fn sites_json(&self) -> String {
        let row = |site: &super::Place| {
            serde_json::json!([site.function, site.file, site.count, site.runs, site.benefit])
        };
        serde_json::Value::from_iter(self.sites.iter().map(row)).to_string()
    }
}

impl Llvm {
    /// What a reader should know about a finding that LLVM does not simply miss.
    pub fn remark(self) -> Option<&'static str> {
        match self {
            Llvm::Missed => None,
            Llvm::Undone => Some("LLVM turns it back"),
            Llvm::Performed => Some("LLVM performs it"),
            Llvm::Unchecked => Some("not tried on LLVM"),
        }
    }
}
