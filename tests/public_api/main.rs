//! What a Rust program that depends on the crate can count on.

use std::ffi::c_char;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::{panic, ptr};

use isis::{Database, Format};

#[allow(unsafe_code)]
unsafe extern "C" {
    safe fn isis_buffer_new() -> *mut c_char;
    safe fn isis_buffer_free(buffer: *mut c_char) -> i32;
}

/// The hook is the whole process's, so no other test may share this program.
#[test]
fn the_host_keeps_its_panic_hook() {
    static HEARD: AtomicUsize = AtomicUsize::new(0);
    let usual_hook = panic::take_hook();
    panic::set_hook(Box::new(move |panic| {
        HEARD.fetch_add(1, Ordering::Relaxed);
        usual_hook(panic);
    }));
    let is_heard = || {
        let before = HEARD.load(Ordering::Relaxed);
        assert!(panic::catch_unwind(|| panic!("the host's own")).is_err());
        HEARD.load(Ordering::Relaxed) == before + 1
    };

    let mut db = Database::open(concat!(env!("CARGO_MANIFEST_DIR"), "/sample/books")).unwrap();
    assert_eq!(Format::compile("mfn(1)").unwrap().run(&mut db, 2..=2).unwrap(), "2");
    assert!(is_heard(), "after using the Rust API");

    let buffer = isis_buffer_new();
    assert_ne!(buffer, ptr::null_mut());
    assert_eq!(isis_buffer_free(buffer), 0);
    assert!(is_heard(), "after using the C API");
}
