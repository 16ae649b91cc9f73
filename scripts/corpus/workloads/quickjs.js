// Typed arrays, sorting, maps, strings, regular expressions, JSON, big integers and floats.
const output = [];
const composite = new Uint8Array(60000);
const primes = [];
for (let n = 2; n < composite.length; n++) {
  if (composite[n]) continue;
  primes.push(n);
  for (let multiple = n * n; multiple < composite.length; multiple += n) composite[multiple] = 1;
}
const words = primes.map((prime) => (Math.imul(prime, 0x9e3779b1) >>> 8).toString(36));
const byLetter = new Map();
for (const word of words.sort()) byLetter.set(word[0], (byLetter.get(word[0]) ?? 0) + 1);
output.push(JSON.stringify([...byLetter]));
output.push(words.join(" ").replace(/([a-f])(\d+)/g, "$2-$1").toUpperCase());
const records = primes.slice(0, 1500).map((prime, i) => ({ prime, root: prime ** 0.5, word: words[i] }));
output.push(JSON.parse(JSON.stringify(records)).map((record) => record.root.toFixed(7)));
output.push(primes.slice(0, 600).reduce((product, prime) => product * BigInt(prime), 1n) / 3n ** 200n);
const fibonacci = (n) => (n < 2 ? n : fibonacci(n - 1) + fibonacci(n - 2));
output.push(fibonacci(23));
output.join("\n");
