//! The names of the general registers of x86-64.

/// Each register at 64, 32, 16 and 8 bits. The stack and frame pointers are the compiler's.
pub const REGISTERS: [[&str; 4]; 14] = [
    ["rax", "eax", "ax", "al"],
    ["rbx", "ebx", "bx", "bl"],
    ["rcx", "ecx", "cx", "cl"],
    ["rdx", "edx", "dx", "dl"],
    ["rsi", "esi", "si", "sil"],
    ["rdi", "edi", "di", "dil"],
    ["r8", "r8d", "r8w", "r8b"],
    ["r9", "r9d", "r9w", "r9b"],
    ["r10", "r10d", "r10w", "r10b"],
    ["r11", "r11d", "r11w", "r11b"],
    ["r12", "r12d", "r12w", "r12b"],
    ["r13", "r13d", "r13w", "r13b"],
    ["r14", "r14d", "r14w", "r14b"],
    ["r15", "r15d", "r15w", "r15b"],
];

/// The second bytes of the first four registers.
const HIGH_BYTES: [&str; 4] = ["ah", "bh", "ch", "dh"];

/// The register of which `name` is all or a part.
pub fn containing(name: &str) -> Option<usize> {
    let whole = REGISTERS.iter().position(|names| names.contains(&name));
    whole.or_else(|| HIGH_BYTES.iter().position(|&high| high == name))
}

/// The column of `REGISTERS` for a value of `width` bits; a truth value lives in a byte.
pub fn view(width: u32) -> Option<usize> {
    [64, 32, 16, 8].iter().position(|&w| w == width.max(8)).filter(|_| width == 1 || width >= 8)
}

/// The letter that gives an instruction's operand size in AT&T syntax.
pub fn suffix(width: u32) -> Option<char> {
    view(width).map(|column| ['q', 'l', 'w', 'b'][column])
}
