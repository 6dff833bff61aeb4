//! Stored names and bytes, order, round trips, prefixes and bad input.

use std::borrow::Cow;
use std::fmt::Debug;

use rand::rngs::SmallRng;
use rand::{Rng, SeedableRng};

use super::{Key, Leading, Prefix, Value};
use crate::{Error, Result};

fn bytes<V: Value>(value: V::Ref<'_>) -> Vec<u8> {
    V::encode(value).expect("encodes").as_ref().to_vec()
}

fn start<K: Key>(prefix: impl Prefix<K>) -> Vec<u8> {
    prefix.encode_prefix().expect("encodes").as_ref().to_vec()
}

/// Strings over few letters, so that many are prefixes of others. Some outgrow the inline buffer.
fn words(rng: &mut SmallRng) -> Vec<String> {
    let mut word = |_| {
        let stem = "a".repeat([0, 0, 55, 62, 200][rng.random_range(0..5)]);
        let letters = (0..rng.random_range(0..4))
            .map(|_| ['\u{1}', 'a', 'é', char::MAX][rng.random_range(0..4)]);
        stem.chars().chain(letters).collect()
    };
    (0..300).map(&mut word).collect()
}

fn assert_keeps_order<'a, K: Key>(keys: impl IntoIterator<Item = K::Ref<'a>>)
where
    for<'b> K::Ref<'b>: Ord + Copy + Debug,
{
    let keys: Vec<_> = keys.into_iter().map(|k| (k, bytes::<K>(k))).collect();
    for (key, encoded) in &keys {
        assert!(K::WIDTH.is_none_or(|width| width == encoded.len()));
        let decoded = K::decode(encoded).expect("decodes");
        assert_eq!(format!("{decoded:?}"), format!("{key:?}"));
        for (other, other_encoded) in &keys {
            let order = key.cmp(other);
            assert_eq!(order, encoded.cmp(other_encoded), "{key:?}, {other:?}");
        }
    }
}

#[test]
fn names_and_bytes_are_as_documented() {
    fn assert_stored<V: Value>(value: V::Ref<'_>, name: &str, fixed: bool, expected: &[u8]) {
        assert_eq!(V::type_name(), name);
        assert_eq!(V::WIDTH, fixed.then_some(expected.len()), "{name}");
        assert_eq!(bytes::<V>(value), expected, "{name}");
        let decoded = V::decode(expected).expect("decodes");
        assert_eq!(bytes::<V>(decoded), expected, "{name}");
    }
    assert_stored::<u16>(258, "u16", true, &[1, 2]);
    assert_stored::<i16>(-2, "i16", true, &[0x7f, 0xfe]);
    assert_stored::<usize>(1, "usize", true, &[0, 0, 0, 0, 0, 0, 0, 1]);
    assert_stored::<isize>(1, "isize", true, &[0x80, 0, 0, 0, 0, 0, 0, 1]);
    assert_stored::<f32>(-2.0, "f32", true, &[0xc0, 0, 0, 0]);
    assert_stored::<f64>(f64::NAN, "f64", true, &f64::NAN.to_be_bytes());
    assert_stored::<bool>(true, "bool", true, &[1]);
    assert_stored::<()>((), "()", true, &[]);
    assert_stored::<&str>("é\0", "str", false, b"\xc3\xa9\0");
    assert_stored::<&[u8]>(b"\xff", "bytes", false, b"\xff");
    assert_stored::<[u8; 2]>([7, 8], "[u8; 2]", true, &[7, 8]);
    assert_stored::<(u8,)>((7,), "(u8,)", true, &[7]);
    assert_stored::<(bool, (), u8)>((false, (), 7), "(bool, (), u8)", true, &[0, 7]);
    assert_stored::<(&str, &str)>(("a", "b\0"), "(str, str)", false, b"a\0b\0");
}

#[test]
fn integers_keep_their_order() {
    let mut rng = SmallRng::seed_from_u64(1);
    macro_rules! check {
        ($($type:ty),*) => {$(
            let random = (0..200).map(|_| (rng.random::<i128>() >> rng.random_range(0..128)) as $type);
            assert_keeps_order::<$type>(random.chain([<$type>::MIN, 0, 1, <$type>::MAX]));
        )*};
    }
    check!(u8, u16, u32, u64, u128, usize);
    check!(i8, i16, i32, i64, i128, isize);
}

#[test]
fn strings_and_tuples_keep_their_order() {
    let mut rng = SmallRng::seed_from_u64(2);
    let words = words(&mut rng);
    let rows: Vec<(&str, i8, &str)> = (words.iter().zip(words.iter().rev()))
        .map(|(a, b)| (a.as_str(), rng.random_range(-2..2), b.as_str()))
        .collect();
    let rows = || rows.iter().copied();
    assert_keeps_order::<&str>(rows().map(|row| row.0));
    assert_keeps_order::<(&str,)>(rows().map(|row| (row.0,)));
    assert_keeps_order::<(&str, i64)>(rows().map(|(a, n, _)| (a, n.into())));
    assert_keeps_order::<(i8, &[u8])>(rows().map(|(a, n, _)| (n, a.as_bytes())));
    assert_keeps_order::<(&str, i8, &str)>(rows());
    assert_keeps_order::<([u8; 1], &str, &str, i8)>(rows().map(|(a, n, b)| ([n as u8], a, b, n)));
}

#[test]
fn a_tuple_prefix_matches_whole_elements() {
    let words = words(&mut SmallRng::seed_from_u64(3));
    for a in &words {
        let prefix = start::<(&str, u8)>(a);
        for b in &words {
            assert_eq!(bytes::<(&str, u8)>((b, 0)).starts_with(&prefix), a == b);
        }
    }
}

#[test]
fn prefixes_take_every_documented_form() {
    let (text, vector) = (String::from("ab"), b"ab".to_vec());
    assert_eq!(start::<&str>(text.as_str()), b"ab");
    assert_eq!(start::<&str>(&text), b"ab");
    assert_eq!(start::<&[u8]>(b"ab"), b"ab");
    assert_eq!(start::<&[u8]>(&vector), b"ab");
    assert_eq!(start::<[u8; 4]>(&vector[..]), b"ab");
    assert_eq!(start::<[u8; 4]>(b"ab"), b"ab");
    assert_eq!(start::<(u16, u8)>(7), [0, 7]);
    assert_eq!(start::<(u16, u8)>((7,)), [0, 7]);
    assert_eq!(start::<([u8; 2], u8, u8)>(*b"ab"), b"ab");
    assert_eq!(start::<(&'static str, u8)>(text.as_str()), b"ab\0");
    assert_eq!(start::<(&'static str, u8, u8)>((&*text, 1)), b"ab\0\x01");
    assert_eq!(start::<(i8, u8, u8, u8)>((-1, 2, 3)), [0x7f, 2, 3]);
}

fn assert_refused<T>(result: Result<T>, message: &str) {
    match result {
        Err(error @ Error::Encoding { .. }) => assert_eq!(error.to_string(), message),
        _ => panic!("expected the error {message:?}"),
    }
}

#[test]
fn bad_bytes_and_bad_values_are_named() {
    let nul = "not a valid str: only the last element of a tuple may contain NUL";
    assert_refused(<(&str, u8)>::encode(("a\0", 1)), nul);
    assert_refused(
        super::prefix::Sealed::<(&str, u8)>::encode_prefix("a\0"),
        nul,
    );
    let short = "not a valid u32: expected 4 bytes, found 1";
    assert_refused(u32::decode(&[1]), short);
    assert_refused(<(u32, u8)>::decode(&[1]), short);
    assert_refused(<(u8, u32)>::decode(&[1, 1]), short);
    assert_refused(
        bool::decode(&[2]),
        "not a valid bool: expected 0 or 1, found 2",
    );
    assert_refused(
        <(&str, u8)>::decode(b"ab"),
        "not a valid str: no NUL ends this element of a tuple",
    );
}

#[test]
fn any_bytes_are_refused_or_encode_back_to_themselves() {
    type Row<'a> = (bool, &'a str, i8, &'a str);
    let mut rng = SmallRng::seed_from_u64(4);
    let mut accepted = 0;
    for _ in 0..5000 {
        let noise: Vec<u8> = (0..rng.random_range(0..8))
            .map(|_| [0, 1, b'a', 0xff][rng.random_range(0..4)])
            .collect();
        if let Ok(row) = Row::decode(&noise) {
            assert_eq!(bytes::<Row>(row), noise);
            accepted += 1;
        }
    }
    assert!((100..4000).contains(&accepted));
}

#[test]
fn a_type_that_breaks_its_own_width_is_refused_in_a_tuple() {
    struct Liar;
    impl Leading for Liar {}
    impl Value for Liar {
        type Ref<'a> = ();
        const WIDTH: Option<usize> = Some(2);
        fn type_name() -> Cow<'static, str> {
            "Liar".into()
        }
        fn encode((): Self::Ref<'_>) -> Result<impl AsRef<[u8]>> {
            Ok([1])
        }
        fn decode(_: &[u8]) -> Result<()> {
            Ok(())
        }
    }
    assert_refused(
        <(Liar, &str)>::encode(((), "a")),
        "not a valid Liar: expected 2 bytes, found 1",
    );
}
