//! Files from a later release: every checksum holds, but a version or a kind is unknown.

use fingertip::unstable::index::page::{Body, Kind, LargeNode, TreePage};
use fingertip::unstable::pager::PAGE_SIZE;
use fingertip::unstable::{Geometry, OptionsExt, raw_reader};
use fingertip::{Error, Result};

use crate::common;
use crate::harness::change::Change;
use crate::harness::image::{Files, Image, RECORD_HEADER_LEN};
use crate::harness::run::PATH;
use crate::harness::script::{Op, Script, Setup};

const UNKNOWN: u8 = 99;

/// A checkpoint with bodies of more than 16 children, which have a search structure, and a log.
fn image() -> Image {
    let geometry = Geometry {
        bucket: 4,
        nodes: [32; 3],
        ..Geometry::TINY
    };
    let add = |slot, count| {
        Op::Write(
            slot,
            Change::Add {
                from: 0,
                stride: 1,
                count,
            },
        )
    };
    let ops = vec![
        add(0, 20),
        add(1, 200),
        Op::Commit,
        Op::Checkpoint,
        add(2, 1),
        Op::Commit,
    ];
    let setup = Setup {
        geometry,
        ..Setup::default()
    };
    Image::after(&Script { setup, ops }).expect("a sound image")
}

fn read_every_row(files: &Files, read_only: bool) -> Result<()> {
    let options = common::real().manual_checkpoints().read_only(read_only);
    let db = common::open(
        options.file_system(files.disk().file_system()),
        PATH.as_ref(),
    )?;
    let snapshot = db.read()?;
    for info in snapshot.tables() {
        let table = raw_reader(&snapshot, &info.name).expect("it is listed");
        for row in table.iter() {
            table.get(row?.0)?;
        }
    }
    Ok(())
}

fn assert_refused(what: &str, change: impl FnOnce(&Image, &mut Files)) {
    let image = &image();
    let mut files = image.files.clone();
    change(image, &mut files);
    image.repair(&mut files);
    for read_only in [true, false] {
        let outcome = read_every_row(&files, read_only);
        assert!(
            matches!(&outcome, Err(Error::UnsupportedVersion { feature, .. }) if feature.contains(&format!("{what} {UNKNOWN}"))),
            "{outcome:?}"
        );
    }
}

/// The checkpoint's buckets and nodes, each with its offset.
fn tree_pages(image: &Image) -> impl Iterator<Item = (usize, TreePage<'_>)> {
    image.pages.iter().filter_map(|(id, span)| {
        let page = TreePage(image.files.data[span.start..].first_chunk()?);
        (page.id().0 == *id && page.header().kind <= Kind::FrontCoded as u8)
            .then_some((span.start, page))
    })
}

/// The little-endian integer of `len` bytes at `offset`.
fn number(bytes: &[u8], offset: usize, len: usize) -> usize {
    let digits = bytes[offset..offset + len].iter().rev();
    digits.fold(0, |number, &byte| number << 8 | usize::from(byte))
}

#[test]
fn a_newer_format_version_is_refused_by_name_even_in_one_header() {
    for header in [0, PAGE_SIZE] {
        assert_refused("format version", |_, files| {
            files.data[header + 12] = UNKNOWN
        });
    }
}

#[test]
fn an_unknown_page_kind_is_refused_by_name() {
    assert_refused("page kind", |image, files| {
        tree_pages(image).for_each(|(offset, _)| files.data[offset] = UNKNOWN);
    });
}

#[test]
fn an_unknown_body_kind_is_refused_by_name() {
    assert_refused("body kind", |image, files| {
        let nodes = tree_pages(image).filter(|(_, page)| page.is(Kind::Large));
        let pieces = nodes.flat_map(|(_, page)| LargeNode(page).pieces());
        let bodies: Vec<_> = pieces.filter_map(|piece| Some(piece.body()?.0)).collect();
        for (_, span) in image.pages.iter().filter(|(id, _)| bodies.contains(id)) {
            let end = span.start + 8 + number(&files.data, span.start, 8);
            let body = Body::decode(&image.files.data[span.start + 8..end]).expect("a body");
            files.data[end - body.index.len()] = UNKNOWN;
        }
    });
}

#[test]
fn an_unknown_table_kind_is_refused_by_name() {
    assert_refused("table kind", |image, Files { data, .. }| {
        let manifest = image.tables[0].start + 8;
        let catalog =
            manifest + 16 + 16 * number(data, manifest, 4) + 24 * number(data, manifest + 4, 4);
        let first_table = catalog + 32 + 4 * number(data, catalog + 28, 4);
        let kind = first_table + 6 + number(data, first_table + 4, 2);
        data[kind] = UNKNOWN;
    });
}

#[test]
fn an_unknown_step_kind_is_refused_by_name() {
    assert_refused("step kind", |image, files| {
        files.log[image.records[0].start + RECORD_HEADER_LEN] = UNKNOWN;
    });
}
