//! Keeping names and lines from users' code from steering a terminal.

/// `text` with each control character, and each that reorders a line, written as an escape.
pub fn printable(text: &str) -> String {
    let reorders = |c| matches!(c, '\u{202a}'..='\u{202e}' | '\u{2066}'..='\u{2069}');
    let show = |c: char| match c.is_control() || reorders(c) {
        true => c.escape_default().to_string(),
        false => c.to_string(),
    };
    text.chars().map(show).collect()
}

#[cfg(test)]
mod tests {
    #[test]
    fn controls_and_reordering_marks_are_escaped() {
        assert_eq!(super::printable("é\u{1b}\u{202e}\u{2066}"), r"é\u{1b}\u{202e}\u{2066}");
    }
}
