//! Families of keys and values that between them reach every layout and every kind of tie.

use fingertip::TableKind;
use fingertip::unstable::{Schema, TypeInfo};
use rand::prelude::*;

#[derive(Clone, Copy, Debug)]
pub enum Family {
    Words,
    WordSet,
    Narrow,
    WideWithTies,
    WordsToBytes,
    Short,
    Paths,
    LongKeys,
    LargeValues,
}

impl Family {
    pub const ALL: [Self; 9] = [
        Self::Words,
        Self::WordSet,
        Self::Narrow,
        Self::WideWithTies,
        Self::WordsToBytes,
        Self::Short,
        Self::Paths,
        Self::LongKeys,
        Self::LargeValues,
    ];

    /// Families with large rows get this many times fewer updates.
    pub fn cost(self) -> usize {
        match self {
            Self::LongKeys => 5,
            Self::LargeValues => 2,
            _ => 1,
        }
    }

    fn widths(self) -> (Option<usize>, Option<usize>) {
        match self {
            Self::Words => (Some(8), Some(8)),
            Self::WordSet => (Some(8), Some(0)),
            Self::Narrow => (Some(4), Some(1)),
            Self::WideWithTies => (Some(24), Some(30)),
            Self::WordsToBytes | Self::LargeValues => (Some(8), None),
            Self::Short | Self::Paths | Self::LongKeys => (None, None),
        }
    }

    pub fn schema(self, kind: TableKind) -> Schema {
        let info = |width| TypeInfo {
            name: "raw".to_owned(),
            width,
        };
        Schema {
            kind,
            key: info(self.widths().0),
            value: info(self.widths().1),
        }
    }

    /// The key for a number. Keys ascend with their numbers.
    pub fn key(self, number: u32) -> Vec<u8> {
        let bytes = number.to_be_bytes();
        let mut scramble = SmallRng::seed_from_u64(number.into());
        match self {
            Self::Words | Self::WordsToBytes | Self::LargeValues => {
                u64::from(number).pow(2).to_be_bytes().into()
            }
            Self::WordSet => [bytes, bytes].concat(),
            Self::Narrow => bytes.into(),
            Self::WideWithTies => [
                &bytes[..2],
                &[0; 10],
                &bytes[2..3],
                &[0xff; 10],
                &bytes[3..],
            ]
            .concat(),
            Self::Short => bytes[..bytes
                .iter()
                .rposition(|&byte| byte != 0)
                .map_or(0, |last| last + 1)]
                .into(),
            Self::Paths => format!(
                "https://example.org/{:03}/a/deep/directory/{:03}/index-{:03}",
                bytes[1], bytes[2], bytes[3]
            )
            .into(),
            Self::LongKeys => {
                let shared = [0, 40, 500, 990][number as usize / 4096 % 4];
                let mut key = [
                    &(number / 4096).to_be_bytes()[..],
                    &vec![b'x'; shared],
                    &bytes,
                ]
                .concat();
                key.resize(scramble.random_range(key.len()..=1000), 0);
                key
            }
        }
    }

    pub fn value(self, rng: &mut SmallRng) -> Vec<u8> {
        let len = self.widths().1.unwrap_or_else(|| match self {
            Self::LargeValues | Self::LongKeys => {
                let most = [10, 10, 1100, 2100, 9000][rng.random_range(0..5)];
                rng.random_range(0..most)
            }
            _ => rng.random_range(0..20),
        });
        let mut value = vec![0; len];
        rng.fill(&mut value[..]);
        value
    }
}
