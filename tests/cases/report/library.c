// Stands in for SQLite in the tutorial's test. LLVM leaves three instructions where two would do.
unsigned step(unsigned c) {
    return (c & 1) + (c - 1);
}
