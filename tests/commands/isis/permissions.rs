//! Files that replace or join a database's give the same access.

use crate::support::Scratch;

/// Owner, group, mode and ACL.
fn access(scratch: &Scratch, file: &str) -> String {
    scratch.run(&format!("stat -c '%u:%g %a' {file}; getfacl -cn {file}"))
}

/// The sample, which belongs to another user if we may give it away.
fn sample() -> Scratch {
    let scratch = Scratch::with_sample();
    scratch.run("isis index sample/books; [ $(id -u) != 0 ] || chown 4001:4002 sample/*");
    scratch
}

#[test]
fn rebuilt_files_keep_their_owner_mode_and_acl() {
    let scratch = sample();
    scratch.run(
        "chmod 640 sample/*; setfacl -m u:4003:rw,g:4004:r sample/*; chmod u=rwx sample/*.ifp",
    );
    let all =
        || ["mst", "xrf", "ifp", "cnt"].map(|e| access(&scratch, &format!("sample/books.{e}")));
    let before = all();
    assert!(before[0].contains("user:4003:rw-"), "{before:?}");
    for job in ["index", "compact"] {
        scratch.run(&format!("isis {job} sample/books"));
        assert_eq!(all(), before, "{job}");
    }
}

#[test]
fn a_rebuilt_file_gains_nothing_from_its_folder() {
    let scratch = sample();
    scratch.run("setfacl -d -m u:4003:rw sample");
    let before = access(&scratch, "sample/books.ifp");
    scratch.run("isis index sample/books");
    assert_eq!(access(&scratch, "sample/books.ifp"), before);
}

#[test]
fn new_files_take_after_the_master_file() {
    let scratch = sample();
    scratch.run(
        "cd sample; rm books.cnt books.[nl]0? books.ifp books.isis
        chmod 660 books.mst; setfacl -m u:4003:rw books.mst; isis index books",
    );
    for file in ["sample/books.l01", "sample/books.isis"] {
        assert_eq!(access(&scratch, file), access(&scratch, "sample/books.mst"), "{file}");
    }
}
