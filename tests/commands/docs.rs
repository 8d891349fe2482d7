//! Runs the `console` blocks of the README and of `docs/`.
//!
//! A block has `$ command` lines, each followed by what it prints on both streams. `...` on a line
//! of its own stands for any lines. A command goes on after a line that ends in `\`, and through a
//! here-document. Each page has a folder of its own that holds `sample/`, and each block runs in
//! one shell there.

use std::fs;
use std::path::Path;

use crate::support::{Scratch, entries, project};

/// Ends the output of each command, and is followed by its status.
const MARK: &str = "\u{1}status ";

struct Example {
    line: usize,
    command: String,
    output: Vec<String>,
}

fn blocks(page: &str) -> Vec<Vec<Example>> {
    let mut blocks = Vec::new();
    let mut found = Vec::<Example>::new();
    let mut in_block = false;
    let mut lines = page.lines().zip(1..);
    while let Some((text, line)) = lines.next() {
        if text.starts_with("```") {
            if in_block {
                blocks.push(std::mem::take(&mut found));
            }
            in_block = text.trim_end() == "```console";
        } else if let (true, Some(start)) = (in_block, text.strip_prefix("$ ")) {
            let mut command = start.to_owned();
            let delimiter =
                start.split_once("<<").and_then(|(_, rest)| rest.split_whitespace().next());
            let last_line = delimiter.map(|word| format!("\n{}", word.trim_matches(['\'', '"'])));
            while command.ends_with('\\')
                || last_line.as_ref().is_some_and(|last| !command.ends_with(last))
            {
                command = format!("{command}\n{}", lines.next().expect("the command's end").0);
            }
            found.push(Example { line, command, output: Vec::new() });
        } else if in_block {
            found.last_mut().expect("a command before any output").output.push(text.to_owned());
        }
    }
    assert!(!in_block, "a block has no end");
    blocks
}

/// Blanks at the ends of lines, and blank lines at the end, do not show on a page.
fn matches(expected: &[String], printed: &[&str]) -> bool {
    match (expected, printed) {
        ([gap, rest @ ..], _) if gap == "..." => {
            (0..=printed.len()).any(|skipped| matches(rest, &printed[skipped..]))
        }
        ([wanted, rest @ ..], [line, later @ ..]) => {
            wanted.trim_end() == line.trim_end() && matches(rest, later)
        }
        _ => expected.iter().all(String::is_empty) && printed.iter().all(|line| line.is_empty()),
    }
}

fn failures(name: &Path, page: &str) -> Vec<String> {
    let scratch = Scratch::with_sample();
    blocks(page).iter().flat_map(|block| failures_in_block(&scratch, name, block)).collect()
}

fn failures_in_block(scratch: &Scratch, name: &Path, examples: &[Example]) -> Vec<String> {
    let step = |example: &Example| format!("{}\necho \"{MARK}$?\"\n", example.command);
    let script = format!("exec 2>&1\n{}", examples.iter().map(step).collect::<String>());
    let mut shell = scratch.shell(&script);
    for line in examples.iter().flat_map(|example| &example.output) {
        // `isis repair` keeps a copy of the damaged files.
        if let Some(copy) = line.strip_prefix("The old files are kept as ") {
            shell = shell.damages(&format!("sample/{}", copy.trim_end_matches('.')), "is damaged");
        }
    }
    let printed = shell.output().stdout;
    let printed = String::from_utf8_lossy(&printed);
    let mut rest = &*printed;
    let mut check = |example: &Example| {
        let (output, after) = rest.split_once(MARK).unwrap_or((rest, "unknown\n"));
        let (status, after) = after.split_once('\n').unwrap();
        rest = after;
        // An example may fail only if it shows its message.
        let may_fail = example.output.iter().any(|line| line != "...");
        let is_right = matches(&example.output, &output.lines().collect::<Vec<_>>());
        (!is_right || (status != "0" && !may_fail)).then(|| {
            let Example { line, command, .. } = example;
            format!("{}:{line}: $ {command}\n{output}(exit status {status})\n", name.display())
        })
    };
    examples.iter().filter_map(&mut check).collect()
}

#[test]
fn every_example_prints_what_its_page_shows() {
    let mut pages = entries(&project("docs"));
    pages.retain(|page| page.extension().is_some_and(|extension| extension == "md"));
    pages.push(project("README.md"));
    let mut failed = Vec::new();
    for page in pages {
        failed.extend(failures(&page, &fs::read_to_string(&page).unwrap()));
    }
    assert!(failed.is_empty(), "these examples printed something else:\n\n{}", failed.join("\n"));
}

#[test]
fn a_wrong_example_is_caught() {
    let count =
        |block: &str| failures(Path::new("page"), &format!("```console\n{block}\n```")).len();
    assert_eq!(count("$ seq \\\n 4\n1\n...\n4\n$ cat > f <<'EOF'\nx\nEOF\n$ cat f\nx"), 0);
    assert_eq!(count("$ seq 3\n1\n2"), 1);
    assert_eq!(count("$ seq 3\n...\n4"), 1);
    assert_eq!(count("$ false\n...\n$ exit\n$ true"), 3);
}
