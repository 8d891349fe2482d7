use std::collections::HashSet;
use std::path::Path;
use std::{env, fs, ptr, thread};

use super::handles::{self, Kind, Object, Reason};
use super::{boundary, message};

struct Counter(u32);
struct Other;

impl Object for Counter {
    const KIND: Kind = Kind::Record;
}

impl Object for Other {
    const KIND: Kind = Kind::Buffer;
}

fn refusal<T: Object>(handle: *const T) -> Option<Reason> {
    handles::lock(handle).err().map(|refusal| refusal.reason)
}

#[test]
fn committed_headers_are_the_generated_ones() {
    for (generated, committed) in [
        ("isis.h", "include/isis.h"),
        ("isisdll.h", "include/isisdll.h"),
        ("isis-plain.h", "bindings/php/isis.h"),
    ] {
        let generated = fs::read(Path::new(env!("OUT_DIR")).join(generated)).unwrap();
        let path = Path::new(env!("CARGO_MANIFEST_DIR")).join(committed);
        assert!(fs::read(path).unwrap() == generated, "{committed} is stale: run `make headers`");
    }
}

#[test]
fn bad_handles_are_told_apart() {
    let handle = handles::insert(Counter(7)).unwrap();
    assert_eq!(refusal::<Counter>(ptr::null()), Some(Reason::Null));
    assert_eq!(refusal::<Counter>(&Counter(0)), Some(Reason::Stale));
    assert_eq!(refusal(handle.cast::<Other>()), Some(Reason::WrongKind));
    let held = handles::lock(handle).unwrap();
    assert_eq!(refusal(handle), Some(Reason::InUse));
    drop(held);
    assert_eq!(handles::remove(handle).unwrap().0, 7);
    assert_eq!(refusal(handle), Some(Reason::Stale));
}

#[test]
fn a_reused_slot_gets_a_new_handle() {
    let mut seen = HashSet::new();
    for _ in 0..5000 {
        let handle = handles::insert_narrow(Other).unwrap();
        assert!(handle > 0 && seen.insert(handle));
        handles::remove_narrow::<Other>(handle).unwrap();
    }
    assert!(seen.iter().all(|&handle| handles::lock_narrow::<Other>(handle).is_err()));
}

#[test]
fn a_release_waits_for_calls_in_progress() {
    let handle = handles::insert_narrow(Counter(0)).unwrap();
    let count = || handles::lock_narrow::<Counter>(handle).map(|mut counter| counter.0 += 1);
    thread::scope(|scope| {
        let users = [(); 3].map(|()| scope.spawn(|| (0..).take_while(|_| count().is_ok()).count()));
        while handles::lock_narrow::<Counter>(handle).unwrap().0 < 1000 {}
        let total = handles::remove_narrow::<Counter>(handle).unwrap().0;
        assert_eq!(users.map(|user| user.join().unwrap()).iter().sum::<usize>(), total as usize);
    });
}

#[test]
fn a_panic_becomes_a_message_and_poisons_its_handle() {
    let handle = handles::insert(Counter(0)).unwrap();
    let result = boundary::catch(|| {
        let held = handles::lock(handle).unwrap();
        assert!(held.0 > 0, "out of order");
    });
    assert_eq!(result, None);
    let text = message::read(|message| message.text.clone()).unwrap();
    assert_eq!(text, c"a bug in the ISIS library stopped this call: out of order");
    assert!(thread::spawn(|| message::read(|_| ()).is_none()).join().unwrap());
    assert_eq!(refusal(handle), Some(Reason::Poisoned));
    assert!(handles::remove(handle).is_ok());
}
