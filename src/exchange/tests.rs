use std::io::Write;

use proptest::prelude::*;
use proptest::test_runner::RngSeed;

use super::*;
use crate::compat::Compat;
use crate::text::Encoding;

fn record(mfn: u32, fields: &[(u16, &str)]) -> RawRecord {
    let mut record = RawRecord::new();
    record.set_mfn(mfn);
    fields.iter().for_each(|(tag, text)| record.add(*tag, text.as_bytes()));
    record
}

/// The file, and the losses.
fn write(form: Form, records: &[RawRecord]) -> (Vec<u8>, Vec<String>) {
    let mut encoder = Encoder::new(form, Encoding::Utf8, Some(Encoding::Utf8)).unwrap();
    records.iter().for_each(|record| encoder.columns.admit(record));
    let (mut file, mut losses) = (encoder.opening(false).unwrap(), Losses::default());
    for record in records {
        losses.enter(record.mfn().into());
        encoder.encode(&mut record.clone(), &mut file, &mut losses).unwrap();
    }
    file.extend_from_slice(encoder.closing());
    (file, losses.finish(Numbering::Mfn).iter().map(ToString::to_string).collect())
}

/// Each record, or the message about it.
fn read(form: Form, bytes: &[u8]) -> Vec<Result<RawRecord, String>> {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(bytes).unwrap();
    let encoding = Some(Encoding::Utf8);
    let reading = Reading { form: Some(form), encoding, no_leader: true, ..Reading::default() };
    let mut source = match Source::open(file.path(), reading) {
        Ok(source) => source,
        Err(error) => return vec![Err(error.message().to_owned())],
    };
    let next = || {
        let mut record = RawRecord::new();
        let found = source.next(&mut record).map_err(|error| error.message().to_owned());
        found.map(|found| found.then_some(record)).transpose()
    };
    std::iter::from_fn(next).take(bytes.len() + 2).collect()
}

/// The fields of each record in one line, or the message.
fn shown(form: Form, bytes: impl AsRef<[u8]>) -> Vec<String> {
    let field = |field: RawField| format!("<{}>{}", field.tag, String::from_utf8_lossy(field.data));
    let show = |record: RawRecord| record.fields().map(field).collect();
    read(form, bytes.as_ref())
        .into_iter()
        .map(|found| found.map_or_else(|cause| cause, show))
        .collect()
}

#[test]
fn each_original_has_its_own_iso_2709() {
    let record = record(1, &[(3005, "c"), (1000, "k"), (12345, "m")]);
    for (style, expected) in [
        (IsoStyle::ISIS, "00054c000000000490004500100000200000123000200002#k#m##\n"),
        (IsoStyle::MARC, "00054cz   2200049n  4500100000200000123000200002\x1Ek\x1Em\x1E\x1D"),
        (IsoStyle::WXIS_MARC, "00054c000000000490004500001000200000345000200002\x1Ek\x1Em\x1E\x1D"),
        (IsoStyle::DLL, "000680000000000610004500300000200000100000200002123000200004#c#k#m##\r\n"),
        (IsoStyle::WXIS, "000680000000000610004500005000200000001000200002345000200004#c#k#m##\n"),
    ] {
        let mut out = Vec::new();
        assert_eq!(style.encode(&record, &mut out).unwrap(), 1);
        assert_eq!(String::from_utf8(out).unwrap(), expected);
    }
}

#[test]
fn iso_2709_refuses_what_its_lengths_cannot_say() {
    let (longest, mut out) = ("x".repeat(9_998), Vec::new());
    for fields in [vec![(5, &*format!("{longest}x"))], vec![(5, &*longest); 10]] {
        let error = IsoStyle::ISIS.encode(&record(1, &fields), &mut out).unwrap_err();
        assert_eq!((error.kind(), out.len()), (ErrorKind::TooLarge, 0));
    }
}

#[test]
fn iso_2709_may_have_lines_of_any_width() {
    let file = "000420000000000370004500001000\n400000#abc##                  \n";
    assert_eq!(shown(Form::Iso, file.repeat(2)), ["<1>abc", "<1>abc"]);
}

#[test]
fn reading_goes_on_after_any_amount_of_rubbish() {
    let good = "000420000000000370004500001000400000#abc##\n";
    for length in (1..100).chain(131_000..131_200).step_by(7) {
        let found = shown(Form::Iso, format!("{good}{}\n{good}", &"x45".repeat(length)[..length]));
        assert_eq!((found.len(), &*found[0], &*found[2]), (3, "<1>abc", "<1>abc"), "{length}");
    }
}

#[test]
fn only_the_drop_ins_take_a_field_without_its_separator() {
    let file = &b"000420000000000370004500001000400000#abcd#"[..];
    assert_eq!(shown(Form::Iso, file), ["field 1 does not end where the directory says"]);
    let mut reader = IsoReader::new(file, LeaderFields::None).following(Compat::IsisDll);
    let mut found = RawRecord::new();
    assert_eq!(reader.read(&mut found).unwrap(), Some(42));
    assert_eq!(found, record(0, &[(1, "abc")]));
}

#[test]
fn home_made_fields_become_true_marc() {
    for (tag, isis, marc) in [
        (245, "10^aTitle^CBy", "10^aTitle^cBy"),
        (245, "#4^aThe", " 4^aThe"),
        (245, "^aTitle", "  ^aTitle"),
        (245, "Title^bMore", "  ^aTitle^bMore"),
        (245, "de^bMore", "  ^ade^bMore"),
        (245, "10", "  ^a10"),
        (245, "#1 hit", "  ^a#1 hit"),
        (502, "##Thesis", "  ^aThesis"),
        (710, "2# ^aSociety", "2 ^aSociety"),
        (100, "1^aName", "1 ^aName"),
        (650, "0^aTopic", " 0^aTopic"),
        (500, "^aone\x1Etwo\nthree", "  ^aone two three"),
        (500, "^a<&> ^ é^", "  ^a<&> ^ é^"),
        (245, r"1\^aE=mc\^2^bx", "1 ^aE=mc^2^bx"),
        (8, "99##eng", "99  eng"),
    ] {
        for form in [Form::Marc21, Form::MarcXml] {
            let (file, _) = write(form, &[record(1, &[(tag, isis)])]);
            assert_eq!(shown(form, file), [format!("<{tag}>{marc}")], "{form}");
        }
    }
}

#[test]
fn marc_21_has_its_leader_and_control_fields_first() {
    let fields = [
        (245, "10^aÉ"),
        (3008, "junk"),
        (3006, "e"),
        (3017, "#"),
        (1, "7"),
        (1500, "x"),
        (700, "1#"),
    ];
    let (file, losses) = write(Form::Marc21, &[record(9, &fields)]);
    let expected = "00059nem a2200049   4500001000200000245000700002\x1E7\x1E10\x1FaÉ\x1E\x1D";
    assert_eq!(String::from_utf8(file).unwrap(), expected);
    assert_eq!(losses[0], "tags above 999 were left out (tag 1500; MFN 9)");
    assert!(losses[1].ends_with("were left out (tag 3008; MFN 9)"));
}

#[test]
fn marc_8_has_accents_before_letters_and_other_scripts_by_escapes() {
    for (bytes, text) in [
        (&b"\xA1\xE2od\xE2z, Vi\xF2\xE3et, \xF0ca"[..], "Łódź, Việt, ça"),
        (b"\xEBt\xECs", "t\u{361}s"),
        (b"\x1B(NmIR\x1B(B, \x1B(S\x22a\x1B(B", "Мир, ά"),
        (b"\x1B)2\xF9\xEC\xE5\xED \x1B)!E\xB9", "שלום £"),
        (b"H\x1Bb2\x1BsO &#x1208; &#x1F;", "H₂O ለ &#x1F;"),
        (b"\x1B(Nm\x1Fbm", "М\x1Fbm"),
    ] {
        assert_eq!(marc8::decode(bytes).unwrap(), text);
    }
    for (bytes, cause) in
        [(&b"\xFC"[..], "0xFC"), (b"\x1B$1!0!", "East Asian"), (b"\x1B", "escape")]
    {
        assert!(marc8::decode(bytes).unwrap_err().to_string().contains(cause));
    }
}

#[test]
fn marcxml_is_found_within_other_xml() {
    let file = "<?xml version='1.0'?><OAI-PMH><record><header><id>7</id></header><metadata>\
        <m:record xmlns:m='x'><!-- <record> --><m:controlfield tag='001'>7</m:controlfield>\
        <m:datafield tag='245' ind1='1'><m:subfield code='a'>A &amp; B&#233;<![CDATA[<c>]]>\
        </m:subfield><m:subfield code='b'/></m:datafield></m:record></metadata></record></OAI-PMH>";
    assert_eq!(shown(Form::MarcXml, file), ["<1>7<245>1 ^aA & Bé<c>^b"]);
    assert_eq!(
        shown(Form::MarcXml, "<a>".repeat(1001))[0],
        "elements are nested more than 1000 deep"
    );
    assert_eq!(shown(Form::MarcXml, "<html/>"), ["the file has no MARCXML `<record>`"]);
}

#[test]
fn json_may_name_its_members_by_tag() {
    let file = r#"{"70":["A","B"],"v8":1859,"mfn":"4","9":null}
        {"title":"x"}"#;
    let expected =
        ["<8>1859<70>A<70>B", "expected `mfn`, a list of `fields`, or a tag, not `\"title\"`"];
    assert_eq!(shown(Form::Jsonl, file), expected);
}

#[test]
fn csv_headings_may_name_subfields_or_nothing() {
    for (file, expected) in [
        ("Title (24),v26^a,26^b,v70,v70\nT,P,Q,A,B\n", "<24>T<26>^aP^bQ<70>A<70>B"),
        ("My books, 2024\nmfn,v1\n3,x\n", "<1>x"),
        ("sep=;\nTitle;Author;Author;v1\nT, U;A;B;x\n", "<1>x<2>T, U<3>A<3>B"),
        ("mfn, v1, v2\n7.0, , b\n", "<2>b"),
        ("v24\none; two\n", "<24>one; two"),
        ("v1,v2\na,b,c\n", "column 3 has `c` but no heading"),
        ("v1,v2\na,\"b\n", "a quote is never closed, so the file is cut or broken"),
        ("v1,v2\na", "the file is cut: it ends within a row"),
    ] {
        assert_eq!(shown(Form::Csv, file), [expected], "{file}");
    }
}

#[test]
fn no_csv_cell_is_a_formula() {
    let cells = ["=1+1", "+1", "-1", "@A1", " =1", "\t1", "'=1", "'tis"];
    let records = [record(1, &cells.map(|cell| (1, cell)))];
    let (file, _) = write(Form::Csv, &records);
    assert!(file.ends_with(b"\r\n1,'=1+1,'+1,'-1,'@A1,' =1,'\t1,''=1,'tis\r\n"));
    assert_eq!(read(Form::Csv, &file), records.map(Ok));
}

#[test]
fn a_record_without_end_is_refused() {
    for (form, start) in [(Form::Jsonl, "{"), (Form::Id, "!ID 1\n!v1!"), (Form::MarcXml, "<a>")] {
        let mut file = tempfile::NamedTempFile::new().unwrap();
        file.write_all(&[start.as_bytes(), &vec![b'x'; MAX_RECORD * 2 + 1]].concat()).unwrap();
        let reading =
            Reading { form: Some(form), text: crate::text::TextMode::Raw, ..Reading::default() };
        let error =
            Source::open(file.path(), reading).unwrap().next(&mut RawRecord::new()).unwrap_err();
        assert_eq!(error.kind(), ErrorKind::Limit, "{form}");
    }
}

fn records(text: impl Strategy<Value = Vec<u8>>) -> impl Strategy<Value = Vec<RawRecord>> {
    let fields = prop::collection::vec((1..1000u16, text), 1..5);
    prop::collection::vec(fields, 1..4).prop_map(|records| {
        let build = |(mut fields, mfn): (Vec<(u16, Vec<u8>)>, u32)| {
            let mut record = record(mfn, &[]);
            fields.sort_by_key(|field| field.0);
            fields.iter().for_each(|(tag, text)| record.add(*tag, text));
            record
        };
        records.into_iter().zip(1..).map(build).collect()
    })
}

fn awkward_text() -> impl Strategy<Value = Vec<u8>> {
    "[a-c0-9é€ ,;\t\"'=#^!<&\r\n\x1D-\x1F]{1,120}".prop_map(String::into_bytes)
}

proptest! {
    #![proptest_config(ProptestConfig {
        cases: 100, rng_seed: RngSeed::Fixed(2709), failure_persistence: None, ..Default::default()
    })]

    #[test]
    fn json_lines_carries_any_bytes(records in records(prop::collection::vec(any::<u8>(), 0..40))) {
        let (file, losses) = write(Form::Jsonl, &records);
        prop_assert!(losses.is_empty() && str::from_utf8(&file).is_ok());
        prop_assert_eq!(read(Form::Jsonl, &file), records.into_iter().map(Ok).collect::<Vec<_>>());
    }

    #[test]
    fn a_form_that_does_not_warn_has_lost_nothing(records in records(awkward_text())) {
        for form in [Form::Id, Form::Iso, Form::Marc, Form::Csv] {
            let (file, losses) = write(form, &records);
            if losses.is_empty() {
                let fields = |record: &RawRecord| format!("{:?}", record.fields().collect::<Vec<_>>());
                let back: Vec<_> = read(form, &file).into_iter().map(|found| found.map(|r| fields(&r))).collect();
                let expected: Vec<_> = records.iter().map(|record| Ok(fields(record))).collect();
                prop_assert_eq!(back, expected, "{}", form);
            }
        }
    }

    #[test]
    fn reading_a_damaged_file_ends(
        records in records(awkward_text()),
        damage in prop::collection::vec(any::<(prop::sample::Index, Option<u8>)>(), 1..4),
    ) {
        for &form in Form::ALL {
            let (mut file, _) = write(form, &records);
            for (place, byte) in &damage {
                let at = place.index(file.len() + 1);
                file.splice(at..file.len().min(at + 1), *byte);
            }
            prop_assert!(read(form, &file).len() <= file.len() + 1, "{}", form);
        }
    }
}

#[test]
fn field_names_come_from_either_kind_of_table() {
    let winisis = b"W:BOOKS \r\n***\r\nT\xEDtulo 2                      z                   24 500 0 0\r\n\x1A";
    let abcd = "H||General|0\nT|24|Título 2|0|0|z\nS|24|Language|0|0|z\n".as_bytes();
    for file in [winisis, abcd, "Título 2\tz\t24\t500\t0\t0".as_bytes()] {
        let names = FieldNames::parse(file, Encoding::Windows1252).unwrap();
        assert_eq!(names.into_map(), [(24, "Título 2".to_owned())].into());
    }
}
