//! A record's lock belongs to whoever took it last.

use isis::jobs::{self, CompactOptions};
use isis::{ErrorKind, Progress};

use crate::catalogue::Catalogue;

#[test]
fn a_former_holder_cannot_write_over_the_next_one() {
    let catalogue = Catalogue::indexed("isis1660", 2);
    let mut former = catalogue.open();
    let mut stale = former.lock_record(1).unwrap();
    let mut present = catalogue.open();
    present.unlock_record(1).unwrap();
    let mut held = present.lock_record(1).unwrap();
    jobs::compact(&mut catalogue.open(), &CompactOptions::default(), Progress::silent()).unwrap();

    stale.add(2, "former").unwrap();
    assert_eq!(former.write(&mut stale).unwrap_err().kind(), ErrorKind::Locked);
    assert_eq!(former.delete(1).unwrap_err().kind(), ErrorKind::Locked);
    held.add(2, "present").unwrap();
    present.write(&mut held).unwrap();
    assert_eq!(catalogue.report("v2"), "present");
    drop((former, present));
    catalogue.assert_tidy();
}

#[test]
fn nor_after_that_one_has_closed_the_database() {
    let catalogue = Catalogue::indexed("isis1660", 2);
    let mut former = catalogue.open();
    let mut stale = former.lock_record(1).unwrap();
    jobs::unlock(&catalogue.name, &isis::Database::builder()).unwrap();
    catalogue.open().lock_record(1).unwrap();
    assert_eq!(former.write(&mut stale).unwrap_err().kind(), ErrorKind::Locked);
}

#[test]
fn an_unlock_that_is_rolled_back_takes_nothing_from_the_holder() {
    let catalogue = Catalogue::indexed("isis1660", 2);
    let mut holder = catalogue.open();
    let mut held = holder.lock_record(1).unwrap();
    let mut other = catalogue.open();
    let mut batch = other.transaction().unwrap();
    batch.unlock_record(1).unwrap();
    batch.lock_record(1).unwrap();
    batch.rollback();
    assert_eq!(other.delete(1).unwrap_err().kind(), ErrorKind::Locked);
    holder.write(&mut held).unwrap();
}
