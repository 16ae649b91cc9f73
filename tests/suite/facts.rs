//! `simmer facts`.

use serde_json::json;

use crate::support::{files_below, in_shared, run, simmer};

#[test]
fn a_spec_s_facts_are_listed() {
    let spec = "%x:i8 = var\n%n = and %x, 3\n%r = shl 2, %n\ninfer %r";
    let expected = "-:4:
  knownBits     000xxxx0
  range         [2,17)
  signBits      3
  nonZero       true
  powerOfTwo    true
  nonNegative   true
  negative      false
  demandedBits  00000011 of %x
";
    assert_eq!(run(simmer().args(["facts", "-"]), spec).success(), expected);
}

#[test]
fn on_ir_only_values_of_which_llvm_knows_less_are_listed() {
    let module = "define i8 @f(i8 %x) {
          %low = and i8 %x, 15
          %next = add i8 %x, 1
          %even = mul i8 %x, %next
          %r = xor i8 %even, %x
          store i8 %low, ptr null
          ret i8 %even
        }";
    let records = run(simmer().args(["facts", "--ir", "--json", "-"]), module).records();
    let [record] = &records[..] else { panic!("{records:?}") };
    assert_eq!([&record["function"], &record["value"]], ["f", "%even"]);
    assert_eq!(
        [&record["llvm"]["known_bits"], &record["proved"]["known_bits"]],
        ["xxxxxxxx", "xxxxxxx0"]
    );
    assert_eq!(record["weaker"], json!(["knownBits", "range"]));
    assert_eq!(run(simmer().args(["facts", "--ir", "-"]), "define").status, Some(2));
}

#[test]
fn each_weaker_fact_is_named() {
    let module = "define i8 @f(i8 %x) {
          %next = add i8 %x, 1
          %even = mul i8 %x, %next
          %bit = and i8 %even, 1
          %r = sub i8 %bit, 1
          ret i8 %r
        }";
    let records = run(simmer().args(["facts", "--ir", "--json", "-"]), module).records();
    assert_eq!(records[2]["weaker"], json!(["knownBits", "range", "signBits", "nonZero"]));
}

#[test]
fn souper_s_dataflow_expectations_are_met() {
    let folder = in_shared("data/souper/Dataflow");
    let files = files_below(&folder, "opt");
    let records = run(simmer().args(["facts", "--json"]).args(&files), "").records();
    let mut checked = 0;
    for (file, record) in files.iter().zip(&records) {
        for line in std::fs::read_to_string(file).unwrap().lines() {
            let Some((fact, rest)) = line.split_once(" from souper") else { continue };
            let (input, expected) = rest.split_once(':').unwrap();
            let found = match fact.rsplit(' ').next().unwrap() {
                "demanded-bits" => {
                    &record["demanded_bits"][input.trim().trim_start_matches("for ")]
                }
                "knownBits" => &record["known_bits"],
                "nonNegative" => &record["non_negative"],
                "nonZero" => &record["non_zero"],
                "powerOfTwo" => &record["power_of_two"],
                "signBits" => &record["sign_bits"],
                other => &record[other],
            };
            // Souper's answers are the best there are, so a sound answer cannot differ from them.
            assert_eq!(found.to_string().trim_matches('"'), expected.trim(), "{record}");
            checked += 1;
        }
    }
    assert_eq!(checked, 30);
}
