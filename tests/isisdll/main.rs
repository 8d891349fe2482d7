//! The ISISDLL API, called from C as old programs call it.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs};

use libtest_mimic::{Arguments, Failed, Trial};
use once_cell::sync::Lazy;
use tempfile::TempDir;

const HERE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/isisdll");
const INCLUDE: &str = concat!("-I", env!("CARGO_MANIFEST_DIR"), "/include");

/// Cargo puts the library beside this test.
static LIBRARY: Lazy<PathBuf> =
    Lazy::new(|| env::current_exe().unwrap().with_file_name("libisis.so"));
static DRIVER: Lazy<PathBuf> = Lazy::new(|| {
    let driver = Path::new(env!("CARGO_TARGET_TMPDIR")).join("isisdll-driver");
    output(compiler("driver.c", &driver).arg("-ldl")).unwrap();
    driver
});

fn main() -> std::process::ExitCode {
    let scenarios = fs::read_dir(format!("{HERE}/scenarios")).unwrap().map(|file| {
        let file = file.unwrap().path();
        Trial::test(file.file_stem().unwrap().to_str().unwrap().to_owned(), move || replay(&file))
    });
    let others = [
        Trial::test("an_old_c_program_compiles_and_runs", an_old_c_program_compiles_and_runs),
        Trial::test("every_call_is_tested_and_documented", every_call_is_tested_and_documented),
        Trial::test("the_settings_file_is_beside_the_library", the_settings_file_is_read),
        Trial::test("durability_decides_which_calls_sync", durability_decides_which_calls_sync),
        Trial::test("other_layouts_keep_their_own_tables", other_layouts_keep_their_own_tables),
    ];
    libtest_mimic::run(&Arguments::from_args(), scenarios.chain(others).collect()).exit_code()
}

fn output(command: &mut Command) -> Result<String, Failed> {
    let done = command.output()?;
    let [out, errors] =
        [done.stdout, done.stderr].map(|text| String::from_utf8_lossy(&text).into_owned());
    if done.status.success() {
        Ok(out)
    } else {
        Err(format!("{}\n{out}{errors}", done.status).into())
    }
}

fn compiler(source: &str, program: &Path) -> Command {
    let mut command = Command::new("cc");
    command.args(["-Wall", "-Wextra", "-Werror", INCLUDE, &format!("{HERE}/{source}"), "-o"]);
    command.arg(program);
    command
}

fn data() -> Result<TempDir, Failed> {
    let folder = tempfile::tempdir()?;
    for file in fs::read_dir(format!("{HERE}/data"))? {
        let file = file?;
        fs::copy(file.path(), folder.path().join(file.file_name()))?;
    }
    Ok(folder)
}

fn replay(scenario: &Path) -> Result<(), Failed> {
    output(Command::new(format!("{HERE}/replay")).args([scenario, &LIBRARY, &DRIVER])).map(drop)
}

fn an_old_c_program_compiles_and_runs() -> Result<(), Failed> {
    let expected = fs::read_to_string(format!("{HERE}/old_program.txt"))?;
    let languages = [("5", "5.2", "-std=gnu89"), ("7", "7.6", "-std=c11")];
    for (abi, version, standard) in languages {
        let folder = data()?;
        let program = folder.path().join("old");
        let version_flag = format!("-DISISDLL_ABI={abi}");
        output(compiler("old_program.c", &program).args([standard, &version_flag]).arg(&*LIBRARY))?;
        let printed = output(Command::new(program).current_dir(&folder).env("ISISDLL_ABI", abi))?;
        assert_eq!(printed, expected.replace("5.2", version));
    }
    Ok(())
}

fn every_call_is_tested_and_documented() -> Result<(), Failed> {
    let read = |name: &str| fs::read_to_string(format!("{}/{name}", env!("CARGO_MANIFEST_DIR")));
    let (header, manual) = (read("include/isisdll.h")?, read("docs/isisdll.md")?);
    let files = fs::read_dir(format!("{HERE}/scenarios"))?;
    let scenarios: String =
        files.map(|file| fs::read_to_string(file?.path())).collect::<Result<_, _>>()?;
    let name = |line| Some(str::split_once(line, " ISISAPI ")?.1.split_once('(')?.0);
    let calls: Vec<&str> = header.lines().filter_map(name).collect();
    assert_eq!(calls.len(), 96);
    for call in calls {
        assert!(manual.contains(&format!("`{call}`")), "the manual lacks {call}");
        assert!(scenarios.contains(&format!("{call} ")), "no scenario calls {call}");
    }
    Ok(())
}

fn the_settings_file_is_read() -> Result<(), Failed> {
    let folder = data()?;
    let (beside, calls) = (folder.path().join("program"), folder.path().join("calls"));
    fs::create_dir(&beside)?;
    std::os::unix::fs::symlink(&*LIBRARY, beside.join("libisis.so"))?;
    let create = "h = IsisSpaNew a\nIsisSpaMf h \"new\"\nIsisSpaMfCreate h\nhex new.mst 15 1";
    fs::write(&calls, format!("IsisDllVersion\na = IsisAppNew\n{create}\n"))?;
    let results = |settings: &str, abi: &str| -> Result<Vec<String>, Failed> {
        fs::write(beside.join("isis32.ini"), settings)?;
        let mut driver = Command::new(&*DRIVER);
        driver.args([&beside.join("libisis.so"), &calls]).current_dir(&folder);
        let printed = output(driver.env("ISISDLL_ABI", abi))?;
        Ok(printed.lines().filter_map(|line| Some(line.split_once("-> ")?.1.to_owned())).collect())
    };
    assert_eq!(
        results("abi=7\r\nlayout=bigisis\r\n", "")?,
        ["7.6", "handle", "handle", "-209", "0", "06"]
    );
    assert_eq!(results("abi=7\r\n", "5")?, ["5.2", "handle", "handle", "0", "0", "00"]);
    assert_eq!(results("durability=often\r\n", "")?[1..3], ["-507", "-501"]);
    Ok(())
}

/// What each of `calls` gives on a new space `h`.
fn results(driver: &mut Command, folder: &TempDir, calls: &str) -> Result<Vec<String>, Failed> {
    fs::write(folder.path().join("calls"), format!("a = IsisAppNew\nh = IsisSpaNew a\n{calls}"))?;
    let printed = output(driver.arg(&*LIBRARY).arg("calls").current_dir(folder))?;
    Ok(printed.lines().skip(2).filter_map(|line| Some(line.split_once("-> ")?.1.into())).collect())
}

fn durability_decides_which_calls_sync() -> Result<(), Failed> {
    let folder = data()?;
    let preloaded = folder.path().join("show_syncs.so");
    output(compiler("show_syncs.c", &preloaded).args(["-shared", "-fPIC"]))?;
    let calls = "IsisSpaMf h \"books\"\nIsisRecNew h 0\nIsisRecNew h 0\nIsisAppDelete a";
    for (durability, expected) in [
        ("", [false, false, false, true]),
        ("commit", [false, true, true, false]),
        ("never", [false; 4]),
    ] {
        let mut driver = Command::new(&*DRIVER);
        driver.env("LD_PRELOAD", &preloaded).env("ISIS_DURABILITY", durability);
        let results = results(&mut driver, &folder, calls)?;
        let synced: Vec<bool> = results.iter().map(|result| result.contains("sync")).collect();
        assert_eq!(synced, expected, "{durability}: {results:?}");
    }
    Ok(())
}

fn other_layouts_keep_their_own_tables() -> Result<(), Failed> {
    for layout in ["win1030", "isis1660", "bigisis"] {
        let folder = tempfile::tempdir()?;
        let isis = |arguments: &str| {
            let mut isis = Command::new(env!("CARGO_BIN_EXE_isis"));
            output(isis.args(arguments.split(' ')).current_dir(&folder))
        };
        fs::write(folder.path().join("new.id"), "!ID 1\n!v001!Água e sertão\n")?;
        fs::write(folder.path().join("new.fst"), "1 4 v1\n")?;
        isis(&format!("import new.id new --layout {layout} --encoding utf-8"))?;
        isis("index new")?;
        let calls = r#"IsisSpaMf h "new"
            IsisSpaIf h "new"
            IsisSpaFst h "new"
            IsisRecRead h 0 1
            IsisSpaPftCisis h "mpu,v1.4"
            IsisRecFormatCisis h 0 _ 99
            IsisTrmReadMap h 0 "sertão"
            IsisRecFieldUpdate h 0 "d1a1#Coração#"
            IsisRecWrite h 0
            IsisRecIfUpdate h 1"#;
        let results = results(&mut Command::new(&*DRIVER), &folder, calls)?;
        assert_eq!(results[5..], ["4 \"AGUA\"", "1 key=\"SERTAO\"", "0", "0", "0"], "{layout}");
        assert_eq!(isis("terms new --postings")?, "1 1 1 1\tCORACAO\n", "{layout}");
        isis("check new")?;
    }
    Ok(())
}
