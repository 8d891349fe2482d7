//! Scripts in the caller's process. The language itself is tested through the `wxis` command.

use std::path::Path;

use proptest::prelude::*;

use super::*;
use crate::database::{Database, Environment};
use crate::error::ErrorKind;
use crate::limits::Limits;
use crate::store::Files;

fn sample() -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("sample")
}

fn options(limits: Limits) -> Options {
    let files = Files::default().confined_to(vec![sample()]).with_folder(sample());
    Options {
        environment: Environment { files, limits, ..Environment::default() },
        ..Options::default()
    }
}

fn run(script: &Script, query: &str) -> Result<String> {
    let mut out = Vec::new();
    let pairs = query.split('&').filter_map(|pair| pair.split_once('='));
    let parameters: Vec<Pair> = pairs.map(|(name, value)| (name.into(), value.into())).collect();
    script.run_raw(&parameters, &mut out)?;
    Ok(script.encoding().decode(&out).into_owned())
}

fn on_small_stack(text: String, limits: Limits) -> Result<String> {
    let job = move || run(&Script::compile_with(text.as_bytes(), &options(limits))?, "");
    std::thread::Builder::new().stack_size(1 << 20).spawn(job).unwrap().join().unwrap()
}

#[test]
fn no_run_leaves_anything_for_the_next() {
    let text = "<cgitable>1 format\n2 name</cgitable><list action=load type=list><pft>v2</pft></list>\
        <display><pft><pft>v1</pft></pft></display>\
        <display><pft>getenv('LEFT'),putenv('LEFT=over'),mpu,'é'</pft></display>\
        <parm name=cipar><pft>'card=',v2,'.fst'</pft></parm><display><pft>s(cat('card')).2</pft></display>\
        <do task=list><define>1 Isis_Item</define><loop><display><pft>v1</pft></display></loop></do>\
        <parm name=uctab>0</parm><trace>BR</trace>";
    let mut options = options(Limits::default());
    options.environment.variables = true;
    let script = Script::compile_with(text.as_bytes(), &options).unwrap();
    let start = |name: &str| std::fs::read_to_string(sample().join(name)).unwrap()[..2].to_owned();
    std::thread::scope(|scope| {
        for (format, name) in [("'a'", "books"), ("'b'", "countries")].repeat(3) {
            let script = &script;
            let start = start(&format!("{name}.fst"));
            scope.spawn(move || {
                let expected = format!("{}E{start}{name}&lt;/trace>\n", &format[1..2]);
                assert_eq!(run(script, &format!("format={format}&name={name}")).unwrap(), expected);
            });
        }
    });
}

#[test]
fn an_included_format_follows_the_cipar_of_each_run() {
    let folder = tempfile::tempdir().unwrap();
    let text = "<cgitable>1 file</cgitable><parm name=cipar><pft>'card=',v1</pft></parm>\
        <display><pft>@card</pft></display>";
    for (name, text) in [("page.xis", text), ("a.pft", "'ação'"), ("b.pft", "'b'")] {
        std::fs::write(folder.path().join(name), text).unwrap();
    }
    let script = Script::load(folder.path().join("page.xis"), &Database::builder()).unwrap();
    assert_eq!(
        ["file=a.pft", "file=b.pft"].map(|query| run(&script, query).unwrap()),
        ["ação", "b"]
    );
    assert_eq!(run(&script, "file=../other.pft").unwrap_err().kind(), ErrorKind::Denied);
}

#[test]
fn a_failure_keeps_the_output_and_adds_the_error_line() {
    let script =
        Script::compile_with(b"<display>a</display>\n<call name=f>x</call>", &Options::default());
    let mut out = Vec::new();
    let error = script.unwrap().run_raw(&[], &mut out).unwrap_err();
    assert_eq!(out, b"a\nWXIS|execution error|missing|f|\n");
    assert_eq!((error.kind(), error.line()), (ErrorKind::Runtime, Some(2)));
}

#[test]
fn a_database_in_another_encoding_is_refused_unless_that_is_given() {
    let folder = tempfile::tempdir().unwrap();
    let utf8 = Options { encoding: Some(Encoding::Utf8), ..Options::default() };
    let database = format!("<parm name=db>{}</parm>", folder.path().join("d").display());
    let fill = format!(
        "<file action=create type=master>{}</file><do task=update>{database}<parm name=mfn>New</parm>\
         <define>2 Isis_Status</define><update><proc>a1#ação é Война#</proc><write>x</write></update></do>",
        folder.path().join("d").display()
    );
    run(&Script::compile_with(fill.as_bytes(), &utf8).unwrap(), "").unwrap();
    let list =
        format!("<do task=mfnrange>{database}<loop><display><pft>v1</pft></display></loop></do>");
    let listed = |options| run(&Script::compile_with(list.as_bytes(), options).unwrap(), "");
    assert_eq!(listed(&utf8).unwrap(), "ação é Война");
    assert_eq!(listed(&Options::default()).unwrap_err().kind(), ErrorKind::Encoding);
}

#[test]
fn the_deepest_script_fits_a_small_stack() {
    let nest = |element: &str, depth: usize, inner: &str| {
        format!(
            "{}{inner}{}",
            format!("<{element}>").repeat(depth),
            format!("</{element}>").repeat(depth)
        )
    };
    let formats = format!("<display>{}</display>", nest("pft", 99, "mfn(1)"));
    let limits = Limits::default();
    assert_eq!(on_small_stack(nest("section", 199, "<display>a</display>"), limits).unwrap(), "a");
    assert_eq!(on_small_stack(formats.replace("mfn(1)", "v1"), limits).unwrap(), "");
    let error = on_small_stack(nest("do", 201, ""), limits).unwrap_err();
    assert!(error.to_string().contains("`nesting` limit"), "{error}");
    let raised = Limits { nesting: 100_000, call_depth: 100_000, ..limits };
    assert_eq!(on_small_stack(nest("do", 50_000, "<display>a</display>"), raised).unwrap(), "a");
}

#[test]
fn whatever_grows_without_end_meets_a_limit() {
    let limits = Limits { steps: 200_000, output: 1 << 16, response: 1 << 12, ..Limits::default() };
    let forever =
        |body: &str| format!("<proc>a1#xx#</proc><label>L</label>{body}<flow action=jump>L</flow>");
    let grown = "<list action=load type=list>a</list>";
    for (text, limit) in [
        (forever(""), "steps"),
        ("<do><loop></loop></do>".to_owned(), "steps"),
        ("<do><parm name=to>2000000000</parm><loop></loop></do>".to_owned(), "steps"),
        (forever("<do task=mfnrange><parm name=db>countries</parm><loop></loop></do>"), "steps"),
        (
            format!(
                "{grown}<do task=list><define>1 Isis_Item</define><loop><list action=delete>x</list>{grown}</loop></do>"
            ) + &forever(""),
            "steps",
        ),
        (
            format!("{grown}<do task=list><define>1 Isis_Item</define><loop>{grown}</loop></do>"),
            "output",
        ),
        (
            "<function name=f><call name=f>x</call></function><call name=f>x</call>".to_owned(),
            "call-depth",
        ),
        (forever("<field action=add tag=1><pft>v1</pft></field>"), "output"),
        (forever("<field action=add tag=list>[1:2],[2:1]</field>"), "output"),
        (forever("<field action=add tag=2 split=flddir>x</field>"), "output"),
        (
            forever("<display><pft>proc('a1#',v1[1].1,'#')</pft></display>").replace("xx", "x"),
            "steps",
        ),
        (forever("<display>a</display>"), "response"),
    ] {
        let error = on_small_stack(text.clone(), limits).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Limit, "{text}: {error}");
        assert!(error.to_string().contains(&format!("`{limit}` limit")), "{text}: {error}");
    }
}

#[test]
fn passes_over_stored_data_do_not_add_up() {
    let body = "<do><parm name=to>50</parm><loop></loop></do><display>.</display>";
    let text = format!("<do task=mfnrange><parm name=db>books</parm><loop>{body}</loop></do>");
    assert_eq!(on_small_stack(text, Limits { steps: 100, ..Limits::default() }).unwrap().len(), 15);
}

#[test]
fn a_script_that_includes_itself_is_refused() {
    let folder = tempfile::tempdir().unwrap();
    let file = folder.path().join("self.xis");
    std::fs::write(&file, "<include>self.xis</include>").unwrap();
    let error = Script::load(&file, &Database::builder()).err().unwrap();
    assert!(error.to_string().contains("`include-depth` limit"), "{error}");
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 200,
        rng_seed: proptest::test_runner::RngSeed::Fixed(1),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_jumble_of_elements_ends_with_output_or_a_placed_error(parts in prop::collection::vec(prop::sample::select(&PARTS[..]), 0..25)) {
        let limits = Limits { steps: 5000, ..Limits::default() };
        let outcome = Script::compile_with(parts.concat().as_bytes(), &options(limits)).and_then(|script| run(&script, "a=1"));
        prop_assert!(outcome.err().is_none_or(|error| error.line().is_some()));
    }
}

const PARTS: [&str; 16] = [
    "<section><field action=export tag=list>1/9</field></section>",
    "<do><parm name=to>3</parm><define>1 Isis_Current</define><loop><call name=f>x</call></loop></do>",
    "<function name=f action=add tag=1><hl><return action=add tag=2><pft>ALL</pft></return></hl></function>",
    "<list action=load type=sort><pft>ALL</pft></list>",
    "<do task=list><define>1 Isis_Item</define><parm name=reverse>On</parm><loop><list action=delete>x</list></loop></do>",
    "<label>L</label>",
    "<flow action=jump><pft>if nocc(v2)<3 then 'L' fi</pft></flow>",
    "<trace>On</trace>",
    "<field action=cgi tag=2>^n^v</field>",
    "<display><isisxml>*</isisxml></display>",
    "<display><htmlpft>[pft]v1</htmlpft></display>",
    "<proc>d*</proc>",
    "<call name=f><pft>ALL</pft></call>",
    "<!-- -->",
    "<hl><field action=import tag=3>2</field></hl>",
    "<update><flow action=skip>Quit</flow></update>",
];
