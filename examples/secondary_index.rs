//! A table and an index on it, changed in one transaction so that no reader sees them disagree.
//!
//! Run it with `cargo run --example secondary_index`.

use fingertip::{Database, Result, Snapshot, Table, Transaction};

/// Each user's name and city, by id.
const USERS: Table<u64, (&str, &str)> = Table::new("users");
/// A set of city and id. The id makes each key unique, and the city is a prefix to search by.
const BY_CITY: Table<(&str, u64), ()> = Table::new("users by city");

fn remove_user(tx: &mut Transaction, id: u64) -> Result<()> {
    // What a transaction reads cannot be kept across a write, so the city is copied.
    let user = tx.read_table(USERS)?.get(id)?;
    if let Some(city) = user.map(|(_, city)| city.to_owned()) {
        tx.table(BY_CITY)?.remove((&city, id))?;
        tx.table(USERS)?.remove(id)?;
    }
    Ok(())
}

fn put_user(tx: &mut Transaction, id: u64, name: &str, city: &str) -> Result<()> {
    remove_user(tx, id)?;
    tx.table(USERS)?.insert(id, (name, city))?;
    tx.table(BY_CITY)?.insert((city, id), ())?;
    Ok(())
}

fn names_in<'a>(snapshot: &'a Snapshot, city: &str) -> Result<Vec<&'a str>> {
    let users = snapshot.table(USERS)?;
    let mut names = Vec::new();
    for row in snapshot.table(BY_CITY)?.prefix(city) {
        let ((_, id), ()) = row?;
        let (name, _) = users.get(id)?.expect("the index lists only users");
        names.push(name);
    }
    Ok(names)
}

fn main() -> Result<()> {
    let db = Database::temporary()?;
    let mut tx = db.write()?;
    put_user(&mut tx, 1, "admin", "York")?;
    put_user(&mut tx, 2, "guest", "Yorkton")?;
    put_user(&mut tx, 3, "editor", "York")?;
    tx.commit()?;
    let before = db.read()?;

    let mut tx = db.write()?;
    put_user(&mut tx, 1, "admin", "Oslo")?;
    remove_user(&mut tx, 2)?;
    tx.commit()?;

    // An abort undoes the changes to both tables.
    let mut tx = db.write()?;
    put_user(&mut tx, 3, "editor", "Oslo")?;
    tx.abort();

    let after = db.read()?;
    assert_eq!(names_in(&before, "York")?, ["admin", "editor"]);
    assert_eq!(names_in(&after, "York")?, ["editor"]);
    assert_eq!(names_in(&after, "Oslo")?, ["admin"]);
    assert_eq!(after.table(BY_CITY)?.len(), after.table(USERS)?.len());
    println!("in Oslo: {:?}", names_in(&after, "Oslo")?);
    Ok(())
}
