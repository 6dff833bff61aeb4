//! A real list of 663,473 words, which is not in byte order.

use crate::harness::{Folder, Ran};

const WORDS: &str = "/usr/share/dict/american-english-insane";

/// The folder checks the database when it is dropped.
#[test]
#[ignore = "needs Debian's wamerican-insane"]
fn the_word_list_scans_as_sort_orders_it() {
    let folder = Folder::new();
    folder
        .run(&format!("load words.ftp {WORDS} --format lines"))
        .ok();
    let mut sort = folder.program("sort", &format!("-u {WORDS}"));
    sort.env("LC_ALL", "C");
    let sorted = Ran::with_input(sort, "").ok();
    let file = std::fs::read_to_string(WORDS).expect("reads");
    let lines: Vec<_> = file.lines().collect();

    let scan = folder.run("scan words.ftp").ok();
    assert_eq!(scan.lines().count(), sorted.lines().count());
    for (row, expected) in scan.lines().zip(sorted.lines()) {
        let (word, number) = row.split_once('\t').expect("has a tab");
        assert_eq!(word, expected);
        assert_eq!(lines[number.parse::<usize>().expect("a number") - 1], word);
    }
}
