//! Demangles symbols of both of Rust's schemes, whole and with one character changed.

use std::fmt::Write;

const SYMBOLS: [&str; 5] = [
    "_ZN6kettle4boil28_$u7b$$u7b$closure$u7d$$u7d$17h0123456789abcdefE",
    "_ZN42_$LT$pot..Lid$u20$as$u20$core..fmt..Ok$GT$3fmt17hfedcba9876543210E.llvm.77",
    "_RINvNtCs1a2B_6kettle5steam4riseRShTjlEFUKCdEuKj2a_EB4_",
    "_RNvXs_NtCs9z_3pot3lidINtB4_3LidAhj10_ENtNtC4core3fmt5Debug3fmt",
    "_RNCNvCs7_3potu9bcher_kva0B3_",
];

fn main() {
    let mut output = String::new();
    for symbol in SYMBOLS {
        for place in 0..symbol.len() {
            for letter in ('0'..='9').chain('A'..='Z').chain('a'..='z') {
                let changed = format!("{}{letter}{}", &symbol[..place], &symbol[place + 1..]);
                _ = writeln!(output, "{}", rustc_demangle::demangle(&changed));
            }
        }
    }
    print!("{output}");
}
