//! The panic hook belongs to the program, not to a library that it uses.

use std::cell::Cell;
use std::ffi::c_char;
use std::{panic, ptr};

use isis::{Database, Format};

#[allow(unsafe_code)]
unsafe extern "C" {
    safe fn isis_buffer_new() -> *mut c_char;
    safe fn isis_buffer_free(buffer: *mut c_char) -> i32;
}

#[test]
fn the_host_keeps_its_panic_hook() {
    thread_local!(static HEARD: Cell<bool> = const { Cell::new(false) });
    let usual_hook = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        HEARD.set(true);
        usual_hook(panic);
    }));
    let is_heard = || {
        assert!(panic::catch_unwind(|| panic!("the host's own")).is_err());
        HEARD.take()
    };

    let mut db = Database::open(concat!(env!("CARGO_MANIFEST_DIR"), "/sample/books")).unwrap();
    assert_eq!(Format::compile("mfn(1)").unwrap().run(&mut db, 2..=2).unwrap(), "2");
    assert!(is_heard(), "after using the Rust API");

    let buffer = isis_buffer_new();
    assert_ne!(buffer, ptr::null_mut());
    assert_eq!(isis_buffer_free(buffer), 0);
    assert!(is_heard(), "after using the C API");
}
