use super::*;
use crate::ir::Width;
use crate::source::Source;

fn errors(text: &str) -> Vec<String> {
    let items = parse(&Source::new("f", text));
    items.into_iter().filter_map(Result::err).map(|error| error.summary()).collect()
}

#[test]
fn everything_prints_as_it_was_read() {
    let text = "\
%b = block 2
%x:i8 = var (knownBits=0xxxxxx1) (nonZero) (signBits=2) (range=[-3,9)) (maybePoison) (maybeUndef)
%y:i8 = var (powerOfTwo) (unavailable)
%p:i8 = phi %b, %x, %y (hasExternalUses)
%0:i9 = sadd.with.overflow %p, 1:i8
%o:i1 = extractvalue %0, 1:i32
%w:i300 = zextnneg %p
pc %o 0:i1
blockpc %b 1 %y 4:i8
infer %p (demandedBits=00001111) (harvestedFromUse)
%c:i8 = reservedconst
%n:i8 = addnw %x, %c
result %n
";
    let item = Item::from_text(text);
    assert_eq!(item.names.print(&item.spec, item.rhs.as_ref()), text);
}

#[test]
fn constants_may_be_negative_or_hexadecimal() {
    let spec = |constant: &str| {
        Item::from_text(&format!("%x:i8 = var\n%r = add %x, {constant}\ninfer %r")).spec
    };
    for constant in ["-16", "0xF0", "-0x10:i8", "0b11110000"] {
        assert_eq!(spec(constant), spec("240:i8"));
    }
}

#[test]
fn what_only_the_result_uses_is_on_the_right() {
    let item = Item::from_text("%x:i8 = var\n%l = shl %x, 1\n%r = udiv %x, 3\ncand %l %r");
    assert_eq!((item.spec.dag.len(), item.rhs.unwrap().insts()), (3, 1));
}

#[test]
fn line_breaks_are_white_space() {
    let text = "%b = block 2 %x : i8 = var ( range = [ 1 , 9 ) ) ( nonZero ) %y:i8 = phi %b , %x , 3:i8 \
        pc %x 2:i8 blockpc %b 0 %x 2:i8 cand %y %x ( demandedBits = 00001111 )";
    let one_line = Item::from_text(text);
    assert_eq!((one_line.spec.conditions.len(), one_line.spec.block_conditions.len()), (1, 1));
    for gap in ["\n", " ; why\n\n"] {
        let item = Item::from_text(&text.replace(' ', gap));
        assert_eq!((&item.spec, &item.rhs), (&one_line.spec, &one_line.rhs));
    }
    assert_eq!(
        errors("%x:i8 = var\n%y = add %x, ; c\n\n  %z\ninfer %y"),
        ["f:4:3: error: `%z` is not defined"]
    );
}

#[test]
fn a_bad_item_spares_the_next() {
    let items = parse(&Source::new(
        "f",
        "%x = var\ninfer %x\nresult %x\n%x:i8 = var\ninfer %x\ninfer 1:i3",
    ));
    let widths: Vec<_> =
        items.iter().map(|item| item.as_ref().ok().map(|item| item.spec.width())).collect();
    assert_eq!(widths, [None, Width::new(8), Width::new(3)]);
}

#[test]
fn errors_name_the_place_and_the_cause() {
    let cases = [
        ("%y = add %x, 256", "f:2:14: error: `256` does not fit i8"),
        ("%y = add %x, %z", "f:2:14: error: `%z` is not defined"),
        ("%y = frob %x", "f:2:6: error: unknown operation `frob`"),
        (
            "%y:i4 = zext %x",
            "f:2:9: error: `zext` must widen its operand, but here it takes i8 to i4",
        ),
        ("%y = add %x, 1:i9", "f:2:6: error: the operands of `add` differ in width: i8 and i9"),
        ("%y:i99999999999 = var", "f:2:1: error: a width is from 1 to 512 bits"),
        ("%y:i2 = var (knownBits=x)", "f:2:24: error: expected 2 characters out of `01x`"),
        ("%y:i2 = var (range=[1,1))", "f:2:21: error: this range is empty"),
        ("%y = phi %x, 1, 2", "f:2:10: error: `%x` is not a block"),
        ("%y = add %x 1", "f:2:6: error: `add` takes 2 operand(s), not 1"),
        ("pc %x 1 2", "f:2:9: error: expected the end of the line, found `2`"),
    ];
    for (line, error) in cases {
        assert_eq!(errors(&format!("%x:i8 = var\n{line}\ninfer %x")), [error]);
    }
}

#[test]
fn an_oversized_spec_is_refused() {
    let lines: String =
        (0..instruction::MAX_NODES + 2).map(|n| format!("%{n}:i8 = var\n")).collect();
    assert!(errors(&(lines + "infer %0"))[0].contains("the limit for one spec"));
}

#[test]
fn items_are_cut_as_their_lines_come() {
    let lines = ["infer 1:i2", "%x:i3 = var", "cand %x %x", "infer 1:i4", "; c", "result 1"];
    let endless = lines.into_iter().cycle().map(|line| Ok(line.to_owned()));
    let found: Vec<_> = Items::new("f", endless).take(4).map(Result::unwrap).collect();
    let found = found.iter().map(|item| (item.line, item.spec.width().bits(), item.rhs.is_some()));
    assert_eq!(Vec::from_iter(found), [(1, 2, false), (3, 3, true), (4, 4, true), (7, 2, false)]);
}

#[test]
fn only_a_run_of_bad_items_ends_the_reading_and_that_is_said() {
    assert_eq!(errors(&"infer %x\ninfer 1:i1\n".repeat(150)).len(), 150);
    let errors = errors(&"infer %x\n".repeat(150));
    assert_eq!(errors[100..], ["f: error: after 100 bad specs, nothing is read from line 101 on"]);
}
