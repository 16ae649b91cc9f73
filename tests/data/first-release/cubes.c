int cube(unsigned char x) {
  unsigned y = x + 1u;
  return (y * y * y - y) % 3 == 1;
}
unsigned mix(unsigned x, unsigned y) { return (x * y + 7) ^ (x >> 3); }
