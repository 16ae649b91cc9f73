use crate::ir::{Item, Op, Rhs, Spec};
use crate::prove::{Budget, Verdict, refines};
use crate::synth::{Engine, Options, Outcome, synthesize};

fn options(components: &str) -> Options {
    let component = |name| Op::from_name(name).map(|op| op.code);
    Options {
        engine: Engine::Cegis,
        components: components.split(',').map(component).collect(),
        max_insts: usize::MAX - 1,
        ignore_cost: true,
        from_inputs: true,
        ..Options::default()
    }
}

/// The right side that is found, after checking it apart from the search.
fn found(spec: &Spec, options: &Options) -> Rhs {
    let Outcome::Found(rhs) = synthesize(spec, options).outcome else { panic!("nothing found") };
    assert!(matches!(refines(spec, &rhs, Budget::THOROUGH), Verdict::Valid));
    rhs
}

/// The operations of the right side for a spec, sorted.
fn operations(text: &str, components: &str) -> String {
    let rhs = found(&Item::from_text(text).spec, &options(components));
    let mut names: Vec<_> =
        rhs.nodes.iter().filter_map(|node| Some(node.op()?.code.name())).collect();
    names.sort_unstable();
    names.join(",")
}

#[test]
fn a_value_is_shared_and_the_smallest_size_wins() {
    let text = "%x:i16 = var\n%r = abs %x\ninfer %r";
    assert_eq!(operations(text, "ashr,const,sub,xor,and,or"), "ashr,sub,xor");
}

#[test]
fn the_solver_finds_constants_outside_the_pool() {
    let text = "%x:i32 = var\n%a = add %x, 1234\n%b = add %a, 4321\n%r = xor %b, 99\ninfer %r";
    assert_eq!(operations(text, "add,xor,const,const"), "add,xor");
}

#[test]
fn each_component_is_used_at_most_as_often_as_it_is_listed() {
    let spec = Item::from_text("%x:i8 = var\n%r = mul %x, 3\ninfer %r").spec;
    assert_eq!(synthesize(&spec, &options("add")).outcome, Outcome::Exhausted);
    assert_eq!(found(&spec, &options("add,add")).insts(), 2);
    let spec = Item::from_text("%x:i8 = var\n%a = and %x, 6\n%r = xor %a, 1\ninfer %r").spec;
    assert_eq!(synthesize(&spec, &options("and,xor,const")).outcome, Outcome::Exhausted);
}

#[test]
fn widths_are_adapted_at_the_edges() {
    let mixed =
        "%a:i8 = var\n%b:i32 = var\n%w:i32 = sext %a\n%s = sub %b, %w\n%r:i16 = trunc %s\ninfer %r";
    assert_eq!(operations(mixed, "sub"), "sext,sub,trunc");
    let narrow = "%a:i8 = var\n%b:i8 = var\n%s = add %a, %b\n%r:i64 = sext %s\ninfer %r";
    assert_eq!(operations(narrow, "add"), "add,sext");
    let truths = "%x:i8 = var\n%p = ctpop %x\n%r = eq %p, 1\ninfer %r";
    assert_eq!(operations(truths, "and,and,eq,ne,sub,const,const"), "and,and,eq,ne,sub");
}

#[test]
fn wide_values_are_left_to_the_solver() {
    let text =
        "%x:i128 = var\n%y:i128 = var\n%a = or %x, %y\n%b = and %x, %y\n%r = sub %a, %b\ninfer %r";
    assert_eq!(operations(text, "and,xor"), "xor");
}

#[test]
fn a_long_program_is_met_in_the_middle() {
    let text = "%a:i16 = var\n%b:i16 = var\n%c:i16 = var\n%d:i16 = var\n%e:i16 = var
        %p = or %a, %b\n%q = and %p, %c\n%s = xor %q, %d
        %t = or %d, %e\n%u = and %t, %a\n%v = xor %u, %b
        %w = add %s, %v\n%r = sub %w, %e\ninfer %r";
    assert_eq!(operations(text, "or,or,and,and,xor,xor,add,sub"), "add,and,and,or,or,sub,xor,xor");
}

#[test]
fn a_division_that_could_trap_is_not_added() {
    let spec = Item::from_text("%x:i8 = var\n%z = and %x, 0\n%r = add %z, 1\ninfer %r").spec;
    assert_eq!(synthesize(&spec, &options("udiv")).outcome, Outcome::Exhausted);
}

#[test]
fn the_cost_and_the_size_limit_hold() {
    let spec = Item::from_text("%x:i32 = var\n%p = slt 0, %x\n%r:i32 = zext %p\ninfer %r").spec;
    let priced = Options { ignore_cost: false, ..options("const,slt") };
    assert_eq!(synthesize(&spec, &priced).outcome, Outcome::Exhausted);
    let spec = Item::from_text("%x:i8 = var\n%r = mul %x, 3\ninfer %r").spec;
    assert_eq!(
        synthesize(&spec, &Options { max_insts: 1, ..options("add,add") }).outcome,
        Outcome::Exhausted
    );
}

#[test]
fn a_search_that_is_cut_off_says_so() {
    let spec = Item::from_text("%x:i32 = var\n%r = bitreverse %x\ninfer %r").spec;
    let brief =
        Options { work: 200_000, ..options("and,and,or,or,shl,lshr,mul,const,const,const") };
    assert_eq!(synthesize(&spec, &brief).outcome, Outcome::OutOfBudget);
}
