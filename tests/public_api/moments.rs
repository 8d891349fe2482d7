//! A long read sees all of a concurrent commit or none of it, and keeps no writer waiting.

use std::fs;
use std::ops::ControlFlow;
use std::time::SystemTime;

use isis::jobs::{self, CompactOptions, ExportOptions};
use isis::{ErrorKind, Format, IndexOptions, Progress, Result, Sandbox, Script};

use crate::catalogue::{Catalogue, patch, record};

/// Exports every record, and runs `meanwhile` once the first have been written.
fn export_during(catalogue: &Catalogue, meanwhile: impl FnOnce()) -> Result<String> {
    let file = catalogue.folder.path().join("out.id");
    let mut meanwhile = Some(meanwhile);
    let progress = Progress::new(|_, _| {
        meanwhile.take().into_iter().for_each(|run| run());
        ControlFlow::Continue(())
    });
    jobs::export(&mut catalogue.open(), &file, &ExportOptions::default(), progress)?;
    Ok(fs::read_to_string(file).unwrap())
}

#[test]
fn an_export_holds_none_of_a_later_batch() {
    // Without an index the edit overwrites the records where they lie.
    for catalogue in [Catalogue::indexed("isis1660", 9000), Catalogue::unindexed("win1030", 9000)] {
        let exported = export_during(&catalogue, || {
            catalogue.edit_all("d1a1#new#");
            catalogue.open().write(&mut record("new")).unwrap();
        });
        let exported = exported.unwrap();
        assert_eq!((exported.matches("old").count(), exported.matches("new").count()), (9000, 0));
        assert_eq!(catalogue.report("v1").matches("new").count(), 9001);
        catalogue.assert_tidy();
    }
}

#[test]
fn a_report_looks_up_keys_and_records_as_they_were() {
    let catalogue = Catalogue::indexed("isis1660", 3);
    let name = catalogue.name.clone();
    let sandbox = Sandbox::new().exit("write", move |_| {
        let mut other = isis::Database::builder().writable(true).open(&name)?;
        let mut last = other.read(3)?;
        last.set(1, 1, "new")?;
        other.write(&mut last).map(|()| String::new())
    });
    let source = "&write(''), f(npost('old'),1,0), f(l('new'),1,0), ref(3, v1)/";
    let format = Format::builder().sandbox(sandbox).compile(source).unwrap();
    assert_eq!(format.run(&mut catalogue.open(), ..).unwrap(), "30old 3\n".repeat(3));
    assert_eq!(catalogue.open().search("new").unwrap().mfns(), [3]);
    catalogue.assert_tidy();
}

#[test]
fn the_loop_of_a_script_sees_one_moment() {
    let catalogue = Catalogue::indexed("isis1660", 3);
    let name = catalogue.name.clone();
    let sandbox = Sandbox::new().allow(catalogue.folder.path()).exit("delete", move |mfn| {
        if mfn == "1" {
            isis::Database::builder().writable(true).open(&name)?.delete(3)?;
        }
        Ok(String::new())
    });
    let task = format!(
        "<do task=search><parm name=db>{}</parm><parm name=expression>old</parm>
        <loop><display><pft>mfn(1), &delete(mfn(1))</pft></display></loop></do>",
        catalogue.name.display()
    );
    let file = catalogue.file("xis");
    let again = task.replace(", &delete(mfn(1))", "");
    fs::write(&file, format!("<IsisScript><section>{task}{again}</section></IsisScript>")).unwrap();
    let script = Script::load(&file, &isis::Database::builder().sandbox(sandbox)).unwrap();
    assert_eq!(script.run(&[]).unwrap(), "12312");
}

#[test]
fn a_moment_outlasts_new_files_and_ends_at_a_write() {
    for has_hard_links in [false, true] {
        let catalogue = Catalogue::indexed("isis1660", 40);
        for extension in ["mst", "ifp"].into_iter().filter(|_| has_hard_links) {
            fs::hard_link(catalogue.file(extension), catalogue.folder.path().join(extension))
                .unwrap();
        }
        let mut reader = catalogue.open();
        reader.begin_moment().unwrap();

        let mut writer = catalogue.open();
        writer.delete(1).unwrap();
        let mut purge = CompactOptions::default();
        purge.purge = true;
        jobs::compact(&mut writer, &purge, Progress::silent()).unwrap();
        catalogue.edit_all("d1a1#new#");
        writer.build_index(&IndexOptions::default(), Progress::silent()).unwrap();
        drop(writer);

        assert_eq!(reader.search("old").unwrap().len(), 40);
        assert_eq!(reader.read(1).unwrap().text(1).unwrap(), "old 1");
        reader.delete(2).unwrap();
        assert_eq!(reader.search("new").unwrap().len(), 38);
        drop(reader);
        catalogue.assert_tidy();
    }
}

#[test]
fn records_that_another_program_overwrites_meanwhile_are_reported() {
    let catalogue = Catalogue::unindexed("isis1660", 9000);
    make_old(&catalogue);
    let overwrite = |bytes: &mut Vec<u8>| {
        let starts: Vec<_> =
            (0..bytes.len()).filter(|&at| bytes[at..].starts_with(b"old")).collect();
        starts.into_iter().for_each(|at| bytes[at..at + 3].copy_from_slice(b"new"));
    };
    let in_place = || patch(&catalogue.file("mst"), overwrite);
    let error = export_during(&catalogue, in_place).unwrap_err();
    assert_eq!(error.kind(), ErrorKind::Conflict, "{error}");
    assert!(!catalogue.folder.path().join("out.id").exists());
}

#[test]
fn records_that_another_program_moves_meanwhile_are_read_as_they_were() {
    let catalogue = Catalogue::indexed("isis1660", 300);
    let mut reader = catalogue.open();
    let records = reader.records(..);
    // An original appends a new version, and keeps nothing for readers. Here it drops the pointers.
    let pointers = fs::read(catalogue.file("xrf")).unwrap();
    patch(&catalogue.file("xrf"), |bytes| bytes.fill(0));
    assert_eq!(records.map(Result::unwrap).count(), 300);
    fs::write(catalogue.file("xrf"), pointers).unwrap();
    catalogue.assert_tidy();
}

#[cfg(unix)]
#[test]
fn a_commit_through_a_hard_link_uses_the_side_files_of_every_name() {
    let catalogue = Catalogue::indexed("isis1660", 3);
    let elsewhere = tempfile::TempDir::new().unwrap();
    for entry in fs::read_dir(catalogue.folder.path()).unwrap().map(std::result::Result::unwrap) {
        fs::hard_link(entry.path(), elsewhere.path().join(entry.file_name())).unwrap();
    }
    let mut reader = catalogue.open();
    reader.begin_moment().unwrap();
    let linked = isis::Database::builder().writable(true).open(elsewhere.path().join("db"));
    linked.unwrap().delete(1).unwrap();
    assert_eq!(reader.search("old").unwrap().len(), 3);
}

/// Gives `catalogue` the files of `later` in place, as an original that knows nothing of readers.
fn overwrite_with(catalogue: &Catalogue, later: &Catalogue, keeps_count_of_commits: bool) {
    let mut master = fs::read(later.file("mst")).unwrap();
    let ours = fs::read(catalogue.file("mst")).unwrap();
    master[32..64].copy_from_slice(if keeps_count_of_commits { &ours[32..64] } else { &[0; 32] });
    fs::write(catalogue.file("mst"), master).unwrap();
    fs::write(catalogue.file("xrf"), fs::read(later.file("xrf")).unwrap()).unwrap();
}

/// So that the next write changes its time, however coarse the clock.
fn make_old(catalogue: &Catalogue) {
    let master = fs::File::options().write(true).open(catalogue.file("mst")).unwrap();
    master.set_modified(SystemTime::UNIX_EPOCH).unwrap();
}

#[test]
fn a_database_that_another_program_makes_anew_meanwhile_is_reported() {
    for (layout, records) in [("isis1660", 9000), ("win1030", 10)] {
        let catalogue = Catalogue::indexed("isis1660", 9000);
        let later = Catalogue::unindexed(layout, records);
        make_old(&catalogue);
        let error = export_during(&catalogue, || overwrite_with(&catalogue, &later, false));
        assert_eq!(error.unwrap_err().kind(), ErrorKind::Conflict, "{layout}");
    }
}

#[test]
fn a_held_moment_refuses_what_another_program_has_replaced() {
    let catalogue = Catalogue::indexed("isis1660", 3);
    let later = Catalogue::indexed("isis1660", 3);
    later.edit_all("d1a1#new#");
    let mut reader = catalogue.open();
    reader.begin_moment().unwrap();
    overwrite_with(&catalogue, &later, true);
    let report = Format::compile("v1").unwrap().run(&mut reader, ..);
    assert_eq!(report.unwrap_err().kind(), ErrorKind::Conflict);
}

#[test]
fn the_loop_of_a_script_is_guarded_against_other_programs() {
    let run = |catalogue: Catalogue| {
        let later = Catalogue::unindexed("isis1660", 5000);
        if catalogue.open().has_index().unwrap() {
            later.open().build_index(&IndexOptions::default(), Progress::silent()).unwrap();
        }
        later.edit_all("d1a1#new#");
        make_old(&catalogue);
        let source = format!(
            "<do task=mfnrange><parm name=db>{}</parm>
            <loop><display><pft>v1.3, if mfn=1 then &write('') fi</pft></display></loop></do>",
            catalogue.name.display()
        );
        let sandbox = Sandbox::new().allow(catalogue.folder.path()).exit("write", move |_| {
            overwrite_with(&catalogue, &later, true);
            Ok(String::new())
        });
        Script::compile(&source, &isis::Database::builder().sandbox(sandbox)).unwrap().run(&[])
    };
    // Indexed records are left where they are, and the others are overwritten.
    assert!(run(Catalogue::indexed("isis1660", 5000)).unwrap() == "old".repeat(5000));
    assert_eq!(
        run(Catalogue::unindexed("isis1660", 5000)).unwrap_err().kind(),
        ErrorKind::Conflict
    );
}
