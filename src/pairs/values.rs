//! The values of LLVM's types as text, both ways.

use dashu_int::UBig;

use super::listing::{Scalar, Ty};
use crate::ir::{Bits, FloatType, Type, Width, parse_constant};
use crate::semantics::Value;
use crate::typed::float::{float_from_double, float_text, parse_float};

/// A value as [`parse`] reads it, and the same with its other readings where they help.
pub fn show(ty: &Ty, scalars: &[Scalar]) -> [String; 2] {
    if let Some([_, width]) = ty.limbs() {
        let append = |high: UBig, limb: &Scalar| match limb {
            Scalar::Bits(bits) => {
                Ok((high << width as usize) + UBig::from_le_bytes(bits.as_le_slice()))
            }
            other => Err(show_scalar(Type::BOOL, *other, false)),
        };
        let text = scalars
            .iter()
            .rev()
            .try_fold(UBig::ZERO, append)
            .map_or_else(|word| word, |whole| whole.to_string());
        return [text.clone(), text];
    }
    let fields = ty.fields().unwrap_or_default();
    let text = |is_annotated: bool| {
        let mut scalars = scalars.iter();
        let field = |&field: &Type| {
            let lanes = scalars.by_ref().take(field.lanes() as usize);
            let lanes = lanes.map(|&lane| {
                show_scalar(field.scalar(), lane, is_annotated && field == field.scalar())
            });
            let lanes = lanes.collect::<Vec<_>>().join(", ");
            if field == field.scalar() { lanes } else { format!("<{lanes}>") }
        };
        let all = fields.iter().map(field).collect::<Vec<_>>().join(", ");
        if ty.is_aggregate() { format!("{{ {all} }}") } else { all }
    };
    [false, true].map(text)
}

fn show_scalar(ty: Type, scalar: Scalar, is_annotated: bool) -> String {
    let bits = match scalar {
        Scalar::Bits(bits) => bits & Width::of(ty.width()).mask(),
        Scalar::Undef => return "undef".into(),
        Scalar::Poison => return "poison".into(),
    };
    match ty {
        Type::Float(format) => {
            let pattern = format!("0x{:0>1$}", format!("{bits:x}"), ty.width() as usize / 4);
            let text =
                float_text(format, bits).replace('E', "e").to_lowercase().replace("+inf", "inf");
            let point = if text.contains(['.', 'e', 'i']) { "" } else { ".0" };
            match text.contains("nan") {
                true => format!("nan({pattern})"),
                false if is_annotated => format!("{text}{point} ({pattern})"),
                false => format!("{text}{point}"),
            }
        }
        Type::Pointer => format!("{bits:#x}"),
        _ if is_annotated => Value::defined(bits).annotated(Width::of(ty.width())),
        _ => bits.to_string(),
    }
}

/// The lanes of a value. Brackets are free, and one lane stands for all.
pub fn parse(ty: &Ty, text: &str) -> Result<Vec<Scalar>, String> {
    let fields = ty.fields().map_err(|why| why.0)?;
    let types: Vec<Type> =
        fields.iter().flat_map(|field| vec![field.scalar(); field.lanes() as usize]).collect();
    let words = text
        .split(',')
        .map(|word| word.trim_matches(|c: char| c.is_whitespace() || "<>{}[]".contains(c)));
    let words: Vec<&str> = words.collect();
    if words.len() != 1 && words.len() != types.len() {
        return Err(format!("`{}` holds {} value(s), not {}", ty.text, types.len(), words.len()));
    }
    let lane = |(&ty, word): (&Type, &&str)| {
        let word = word.strip_prefix(&format!("{ty} ")).unwrap_or(word).trim();
        parse_scalar(ty, word).map_err(|why| format!("`{word}` {why}"))
    };
    types.iter().zip(words.iter().cycle()).map(lane).collect()
}

fn parse_scalar(ty: Type, word: &str) -> Result<Scalar, String> {
    match (word, ty) {
        ("poison", _) => Ok(Scalar::Poison),
        ("undef", _) => Ok(Scalar::Undef),
        ("zeroinitializer", _) | ("null", Type::Pointer) => Ok(Scalar::Bits(Bits::ZERO)),
        (_, Type::Pointer) => Err("is not `null`, `poison` or `undef`".into()),
        (_, Type::Float(format)) => parse_number(format, word).map(Scalar::Bits).ok_or_else(|| {
            format!(
                "is not a number, `inf`, `nan`, or the {} hexadecimal digits of a `{ty}`",
                ty.width() / 4
            )
        }),
        _ => parse_constant(word, Width::of(ty.width())).map(Scalar::Bits),
    }
}

fn parse_number(format: FloatType, word: &str) -> Option<Bits> {
    const DOUBLE_DIGITS: usize = 16;
    let word = word.strip_prefix("nan(").and_then(|rest| rest.strip_suffix(')')).unwrap_or(word);
    let Some(digits) =
        word.strip_prefix("0x").map(|digits| digits.trim_start_matches(['H', 'R', 'K']))
    else {
        return parse_float(format, word);
    };
    let bits = Bits::from_str_radix(digits, 16).ok()?;
    match digits.len() {
        length if length == Type::Float(format).width() as usize / 4 => Some(bits),
        // LLVM spells a narrower constant as the equal double.
        DOUBLE_DIGITS => float_from_double(format, bits.wrapping_to()),
        _ => None,
    }
}
