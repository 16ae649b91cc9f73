//! Words as single bits: the circuit of each primitive, in shared gates.

use super::sat::{Gates, Lit};
use crate::ir::Opcode::{self, *};

/// A word's bits, lowest first.
pub type Word = Vec<Lit>;

fn complement(x: &[Lit]) -> Word {
    x.iter().map(|&bit| !bit).collect()
}

fn resized(x: &[Lit], width: usize, fill: Lit) -> Word {
    (0..width).map(|position| x.get(position).copied().unwrap_or(fill)).collect()
}

fn sign(x: &[Lit]) -> Lit {
    x[x.len() - 1]
}

/// `x` without its leading zeros.
fn significant(x: &[Lit]) -> &[Lit] {
    &x[..x.iter().rposition(|&bit| bit != Lit::FALSE).map_or(0, |top| top + 1)]
}

fn is_constant(x: &[Lit]) -> bool {
    x.iter().all(|bit| bit.is_constant())
}

/// About how many adder cells a product or a division takes.
pub fn cells(code: Opcode, a: &[Lit], b: &[Lit]) -> usize {
    let open = |x: &[Lit]| x.iter().filter(|&&bit| bit != Lit::FALSE).count();
    match code {
        _ if code.is_division() => 2 * significant(a).len() * significant(b).len(),
        _ if !code.is_product() => 0,
        _ if is_constant(b) => a.len() * b.chunk_by(Lit::eq).count().min(open(b)) / 2,
        _ => (open(a) * open(b)).min(a.len() * a.len() / 2),
    }
}

impl Gates {
    /// The `width` bits of a primitive.
    pub fn blast(&mut self, code: Opcode, [a, b, c]: [&[Lit]; 3], width: usize) -> Word {
        let mut bitwise = |gate: fn(&mut Gates, Lit, Lit) -> Lit| {
            a.iter().zip(b).map(|(&a, &b)| gate(self, a, b)).collect::<Word>()
        };
        match code {
            And => bitwise(Gates::and),
            Or => bitwise(Gates::or),
            Xor => bitwise(Gates::xor),
            Eq => {
                let differences = bitwise(Gates::xor);
                vec![!self.any(&differences)]
            }
            Ult => vec![self.less(a, b)],
            Slt => {
                let [a, b] = [a, b].map(|x| [&x[..x.len() - 1], &[!sign(x)]].concat());
                vec![self.less(&a, &b)]
            }
            Select => self.choose(a[0], b, c),
            Add => self.sum(a, b, Lit::FALSE).0,
            Sub => self.sum(a, &complement(b), Lit::TRUE).0,
            Mul => self.product(a, b),
            UMulOverflow => vec![self.overflows(a, b)],
            SMulOverflow => vec![self.overflows_signed(a, b)],
            UDiv => self.divide(a, b).0,
            URem => self.divide(a, b).1,
            SDiv | SRem => {
                let [x, y] = [a, b].map(|x| self.negated_if(sign(x), x));
                let (quotient, remainder) = self.divide(&x, &y);
                let differ = self.xor(sign(a), sign(b));
                match code {
                    SDiv => self.negated_if(differ, &quotient),
                    _ => self.negated_if(sign(a), &remainder),
                }
            }
            Shl | LShr | AShr => self.shift(code, a, b),
            ZExt | Trunc => resized(a, width, Lit::FALSE),
            SExt => resized(a, width, sign(a)),
            CtPop => resized(&self.population(a), width, Lit::FALSE),
            Ctlz => self.zeros_at_end(a.iter()),
            Cttz => self.zeros_at_end(a.iter().rev()),
            BSwap => a.rchunks(u8::BITS as usize).flatten().copied().collect(),
            BitReverse => a.iter().rev().copied().collect(),
            _ => unreachable!("{code:?} is not a primitive"),
        }
    }

    fn any(&mut self, bits: &[Lit]) -> Lit {
        bits.iter().fold(Lit::FALSE, |any, &bit| self.or(any, bit))
    }

    fn choose(&mut self, condition: Lit, then: &[Lit], otherwise: &[Lit]) -> Word {
        then.iter().zip(otherwise).map(|(&a, &b)| self.select(condition, a, b)).collect()
    }

    fn less(&mut self, a: &[Lit], b: &[Lit]) -> Lit {
        a.iter().zip(b).fold(Lit::FALSE, |less, (&a, &b)| self.majority([!a, b, less]))
    }

    /// The sum and its carry.
    fn sum(&mut self, a: &[Lit], b: &[Lit], mut carry: Lit) -> (Word, Lit) {
        let add = |(&a, &b): (&Lit, &Lit)| {
            let half = self.xor(a, b);
            let bit = self.xor(half, carry);
            carry = self.majority([a, b, carry]);
            bit
        };
        (a.iter().zip(b).map(add).collect(), carry)
    }

    fn negated_if(&mut self, condition: Lit, x: &[Lit]) -> Word {
        // A bit flips once a lower one is set.
        let mut flips = Lit::FALSE;
        let negate = |&bit: &Lit| {
            let (result, starts) = (self.xor(bit, flips), self.and(bit, condition));
            flips = self.or(flips, starts);
            result
        };
        x.iter().map(negate).collect()
    }

    fn product(&mut self, a: &[Lit], b: &[Lit]) -> Word {
        // Either order of the factors gives the same gates.
        let (a, b) = if (is_constant(a), a) > (is_constant(b), b) { (b, a) } else { (a, b) };
        let (mut total, mut row) = (vec![Lit::FALSE; a.len()], 0);
        let mut add = |gates: &mut Gates, row: usize, addend: &[Lit], carry| {
            let upper = gates.sum(&total[row..], addend, carry).0;
            total[row..].copy_from_slice(&upper);
        };
        while row < b.len() {
            // A run of ones is the difference of two powers.
            let run = b[row..].iter().take_while(|&&bit| bit == Lit::TRUE).count();
            if run > 2 {
                add(self, row, &complement(a), Lit::TRUE);
                add(self, row + run, a, Lit::FALSE);
                row += run;
                continue;
            }
            if b[row] != Lit::FALSE {
                let addend: Word =
                    a[..a.len() - row].iter().map(|&x| self.and(x, b[row])).collect();
                add(self, row, &addend, Lit::FALSE);
            }
            row += 1;
        }
        total
    }

    /// Whether some bit `i` of `a` and some bit `j` of `b` are set, with `i + j` at least the width.
    fn has_high_pair(&mut self, a: &[Lit], b: &[Lit]) -> Lit {
        let (mut is_high, mut found) = (Lit::FALSE, Lit::FALSE);
        for (&x, &y) in a.iter().skip(1).zip(b.iter().rev()) {
            is_high = self.or(is_high, y);
            let both = self.and(x, is_high);
            found = self.or(found, both);
        }
        found
    }

    /// Without a high pair, a product needs at most one more bit.
    fn overflows(&mut self, a: &[Lit], b: &[Lit]) -> Lit {
        let [x, y] = [a, b].map(|x| resized(x, x.len() + 1, Lit::FALSE));
        let (product, is_large) = (self.product(&x, &y), self.has_high_pair(a, b));
        self.or(is_large, sign(&product))
    }

    fn overflows_signed(&mut self, a: &[Lit], b: &[Lit]) -> Lit {
        let [x, y] = [a, b].map(|x| resized(x, x.len() + 1, sign(x)));
        let product = self.product(&x, &y);
        let loses_sign = self.xor(product[a.len()], product[a.len() - 1]);
        let [x, y] = [a, b].map(|x| -> Word {
            x[..x.len() - 1].iter().map(|&bit| self.xor(bit, sign(x))).collect()
        });
        let is_large = self.has_high_pair(&x, &y);
        self.or(is_large, loses_sign)
    }

    /// The quotient and the remainder, by long division.
    fn divide(&mut self, a: &[Lit], b: &[Lit]) -> (Word, Word) {
        let divisor = significant(b);
        let (mut quotient, mut rest) = (vec![Lit::FALSE; a.len()], Word::new());
        for (position, &bit) in significant(a).iter().enumerate().rev() {
            rest.insert(0, bit);
            let is_longer = self.any(divisor.get(rest.len()..).unwrap_or_default());
            let subtrahend = complement(&resized(divisor, rest.len(), Lit::FALSE));
            let (difference, fits) = self.sum(&rest, &subtrahend, Lit::TRUE);
            quotient[position] = self.and(fits, !is_longer);
            rest.truncate(divisor.len());
            rest = self.choose(quotient[position], &difference, &rest);
        }
        (quotient, resized(&rest, a.len(), Lit::FALSE))
    }

    /// A count's high bits are not read, as no goal depends on a shift by the width or more.
    fn shift(&mut self, code: Opcode, x: &[Lit], count: &[Lit]) -> Word {
        let fill = if code == AShr { sign(x) } else { Lit::FALSE };
        let stages = (0..x.len().next_power_of_two().ilog2()).zip(count);
        stages.filter(|stage| *stage.1 != Lit::FALSE).fold(x.to_vec(), |x, (stage, &is_on)| {
            let moved = match code {
                Shl => [&vec![fill; 1 << stage], &x[..]].concat(),
                _ => resized(&x[1 << stage..], x.len(), fill),
            };
            self.choose(is_on, &moved, &x)
        })
    }

    fn population(&mut self, x: &[Lit]) -> Word {
        if x.len() == 1 {
            return x.to_vec();
        }
        let (low, high) = x.split_at(x.len() / 2);
        let width = x.len().ilog2() as usize + 1;
        let [low, high] = [low, high].map(|x| resized(&self.population(x), width, Lit::FALSE));
        self.sum(&low, &high, Lit::FALSE).0
    }

    /// How many zeros follow the last one of `bits`.
    fn zeros_at_end<'a>(&mut self, bits: impl ExactSizeIterator<Item = &'a Lit>) -> Word {
        let width = bits.len();
        let number =
            |n: usize| (0..=width.ilog2()).map(|i| Lit::constant(n >> i & 1 == 1)).collect();
        let count = bits.zip((0..width).rev()).fold(number(width), |rest: Word, (&bit, count)| {
            self.choose(bit, &number(count), &rest)
        });
        resized(&count, width, Lit::FALSE)
    }
}
