//! Prints floats of both sizes, with random bits and with few digits.

fn main() {
    let (mut output, mut buffer) = (String::new(), ryu::Buffer::new());
    for i in 0..50_000_u32 {
        let bits = u64::from(i).wrapping_mul(0x9e37_79b9_7f4a_7c15);
        output += buffer.format(f64::from_bits(bits));
        output += buffer.format(f32::from_bits((bits >> 32) as u32));
        output += buffer.format(f64::from(i) / 400.0);
        output.push('\n');
    }
    print!("{output}");
}
