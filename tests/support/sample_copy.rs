// An expression that the documentation's examples include, so that each works on a copy of its own.
// It gives a scratch folder with the sample catalogue, and the name of `books` in it.
{
    let folder = tempfile::tempdir().unwrap();
    for file in std::fs::read_dir(concat!(env!("CARGO_MANIFEST_DIR"), "/sample")).unwrap() {
        let file = file.unwrap();
        let bytes = std::fs::read(file.path()).unwrap();
        std::fs::write(folder.path().join(file.file_name()), bytes).unwrap();
    }
    let books = folder.path().join("books");
    (folder, books)
}
