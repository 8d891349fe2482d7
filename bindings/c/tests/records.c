/* Opening, reading, editing and writing. */
#include "harness.h"

static uint32_t mfn_of(const isis_record *of)
{
    uint32_t mfn;
    OK(isis_record_mfn(of, &mfn));
    return mfn;
}

TEST(opening_explains_what_is_wrong)
{
    isis_db *other;
    FAILS(isis_db_open("missing", NULL, &other), ISIS_NOT_FOUND, "missing");
    FAILS(isis_db_open("books", OPTIONS("encoding", "klingon"), &other), ISIS_INVALID_ARGUMENT, "klingon");
    FAILS(isis_db_open("books", OPTIONS("read-only", "maybe"), &other), ISIS_INVALID_ARGUMENT, "`read-only`");
    FAILS(isis_db_open("books", OPTIONS("timeout", "-1"), &other), ISIS_INVALID_ARGUMENT, "`timeout`");
    FAILS(isis_db_open("books", OPTIONS("escape", "html"), &other), ISIS_INVALID_ARGUMENT, "no option `escape`");
    FAILS(isis_db_create("books", NULL, &other), ISIS_ALREADY_EXISTS, "books");
    GIVES(isis_db_info(db, "layout", text), "isis1660");
    GIVES(isis_db_info(db, "encoding", text), "windows-1252");
    GIVES(isis_db_info(db, "records", text), "15");
    FAILS(isis_db_info(db, "colour", text), ISIS_INVALID_ARGUMENT, "layout");
}

TEST(fields_are_read_as_utf8)
{
    uint32_t number;
    OK(isis_db_read(db, 5, record));
    OK(isis_record_count(record, 70, &number));
    CHECK(number == 3);
    GIVES(isis_record_get(record, 70, 3, text), "Bémont, Gustave");
    CHECK(isis_buffer_length(text) == 16);
    FAILS(isis_record_get(record, 70, 4, text), ISIS_END, "no such field");
    FAILS(isis_record_get(record, 70, 0, text), ISIS_INVALID_ARGUMENT, "from 1");
    FAILS(isis_record_get(record, 65536 + 70, 1, text), ISIS_INVALID_ARGUMENT, "65606");
    SAME(isis_buffer_data(text), "Bémont, Gustave");

    OK(isis_db_read(db, 1, record));
    GIVES(isis_record_get_subfield(record, 26, 1, 'B', text), "John Murray");
    GIVES(isis_record_get_subfield(record, 26, 1, '*', text), "London");
    CHECK(isis_record_get_subfield(record, 26, 1, 'z', text) == ISIS_END);
    GIVES(isis_record_field(record, 2, &number, text), "GB");
    CHECK(number == 10 && isis_record_field(record, 14, &number, text) == ISIS_END);
}

TEST(a_failed_read_leaves_the_record)
{
    int32_t deleted;
    OK(isis_db_read_next(db, 7, record));
    FAILS(isis_db_read(db, 8, record), ISIS_DELETED, "MFN 8");
    FAILS(isis_db_read(db, 17, record), ISIS_NO_RECORD, "MFN 17");
    FAILS(isis_db_read_any(db, 0, record), ISIS_NO_RECORD, "MFN 0");
    CHECK(isis_db_read_next(db, 16, record) == ISIS_END);
    CHECK(isis_db_read_next(db, UINT32_MAX, record) == ISIS_END);
    CHECK(mfn_of(record) == 9);
    GIVES(isis_record_get(record, 24, 1, text), "Vegetable staticks");
    OK(isis_db_read_any(db, 8, record));
    OK(isis_record_is_deleted(record, &deleted));
    CHECK(deleted == 1);
}

TEST(fields_are_edited_by_call_and_by_command)
{
    isis_format *all = compiled("v1+|,|,'/',v2+|,|", NULL);
    OK(isis_record_add(record, 1, "a"));
    OK(isis_record_set(record, 1, 2, "b"));
    OK(isis_record_set(record, 1, 1, "ж"));
    FAILS(isis_record_set(record, 1, 4, "d"), ISIS_INVALID_ARGUMENT, "which has 2");
    FAILS(isis_record_add(record, 1, "\xe9"), ISIS_ENCODING, "not UTF-8");
    OK(isis_record_update(record, "a2#x#a2#y#"));
    FAILS(isis_record_update(record, "d1 oops"), ISIS_SYNTAX, "column");
    GIVES(isis_format_run(all, NULL, record, text), "ж,b/x,y");
    OK(isis_record_remove(record, 1, 1));
    OK(isis_record_remove(record, 2, 0));
    GIVES(isis_format_run(all, NULL, record, text), "b/");
}

TEST(writes_are_indexed)
{
    OK(isis_record_add(record, 69, "<café>"));
    OK(isis_db_write(db, record));
    CHECK(mfn_of(record) == 17);
    SAME(found("café"), "17 ");
    OK(isis_record_set(record, 69, 1, "<tea>"));
    OK(isis_db_write(db, record));
    SAME(found("café"), "");
    OK(isis_db_delete(db, 17));
    SAME(found("tea"), "");
    OK(isis_db_undelete(db, 17));
    SAME(found("tea"), "17 ");
}

TEST(a_character_that_the_database_lacks_is_refused)
{
    uint32_t next;
    OK(isis_record_add(record, 24, "Война"));
    FAILS(isis_db_write(db, record), ISIS_ENCODING, "field 24");
    GIVES(isis_record_get(record, 24, 1, text), "Война");
    OK(isis_db_next_mfn(db, &next));
    CHECK(next == 17 && mfn_of(record) == 0);
    OK(isis_db_read(db, 2, record));
    FAILS(isis_record_add(record, 50, "мир"), ISIS_ENCODING, "MFN 2: field 50");
}

TEST(stray_bytes_survive_an_update)
{
    isis_db *misread;
    OK(isis_db_open("books", OPTIONS("encoding", "utf-8", "indexing", "no"), &misread));
    OK(isis_db_read(misread, 2, record));
    OK(isis_record_add(record, 50, "seen"));
    OK(isis_db_write(misread, record));
    OK(isis_db_close(misread));
    OK(isis_db_read(db, 2, record));
    GIVES(isis_format_run(compiled("v24,x1,v50", NULL), db, record, text), "Memórias póstumas de Brás Cubas seen");
}

TEST(another_writers_change_is_not_overwritten)
{
    isis_db *other;
    OK(isis_db_open("books", NULL, &other));
    OK(isis_db_read(db, 1, record));
    isis_record *theirs = isis_record_new();
    OK(isis_db_lock_record(other, 1, theirs));
    FAILS(isis_db_write(db, record), ISIS_LOCKED, "MFN 1");
    OK(isis_record_add(theirs, 50, "theirs"));
    OK(isis_db_write(other, theirs));
    FAILS(isis_db_write(db, record), ISIS_CONFLICT, "MFN 1");
    OK(isis_record_set_mfn(record, 1));
    OK(isis_db_write(db, record));
    OK(isis_db_lock_record(other, 1, theirs));
    CHECK(isis_record_get(theirs, 50, 2, text) == ISIS_END);
    OK(isis_db_unlock_record(other, 1));
    OK(isis_db_delete(db, 1));
    OK(isis_record_free(theirs));
    OK(isis_db_close(other));
}

TEST(a_batch_lands_whole_or_not_at_all)
{
    isis_db *other;
    OK(isis_db_open("books", OPTIONS("timeout", "0.05", "durability", "close"), &other));
    OK(isis_db_begin(db));
    OK(isis_db_delete(db, 7));
    FAILS(isis_db_delete(other, 1), ISIS_BUSY, "books");
    FAILS(isis_db_begin(db), ISIS_INVALID_ARGUMENT, "batch");
    FAILS(isis_db_compact(db, NULL, NULL), ISIS_INVALID_ARGUMENT, "in a batch");
    FAILS(isis_db_build_index(db, NULL), ISIS_INVALID_ARGUMENT, "in a batch");
    OK(isis_db_rollback(db));
    OK(isis_db_begin(other));
    OK(isis_db_delete(other, 9));
    OK(isis_db_delete(other, 11));
    SAME(found("water"), "7 9 11 15 ");
    OK(isis_db_commit(other));
    OK(isis_db_sync(other));
    SAME(found("water"), "7 15 ");
    CHECK(isis_db_commit(other) == ISIS_INVALID_ARGUMENT);
    OK(isis_db_begin(other));
    OK(isis_db_delete(other, 7));
    OK(isis_db_close(other));
    SAME(found("water"), "7 15 ");
}

TEST(a_batch_sees_its_own_writes_and_a_moment_sees_none)
{
    isis_db *other;
    OK(isis_db_begin(db));
    OK(isis_db_delete(db, 7));
    SAME(found("water"), "9 11 15 ");
    OK(isis_db_rollback(db));

    OK(isis_db_open("books", NULL, &other));
    OK(isis_db_begin_moment(db));
    OK(isis_db_delete(other, 9));
    OK(isis_db_close(other));
    SAME(found("water"), "7 9 11 15 ");
    OK(isis_db_read(db, 9, record));
    OK(isis_db_end_moment(db));
    SAME(found("water"), "7 11 15 ");
}

TEST(a_record_is_copied_to_a_new_database)
{
    isis_db *copy;
    OK(isis_db_create("copy", OPTIONS("layout", "win1030", "encoding", "cp850"), &copy));
    OK(isis_db_read(db, 12, record));
    OK(isis_record_set_mfn(record, 0));
    OK(isis_db_write(copy, record));
    OK(isis_db_close(copy));
    OK(isis_db_open("copy", OPTIONS("read-only", "yes"), &copy));
    GIVES(isis_db_info(copy, "encoding", text), "cp850");
    GIVES(isis_format_run_range(compiled("mfn(1),v70", NULL), copy, 1, 9, text), "1Camões, Luís de");
    FAILS(isis_db_delete(copy, 1), ISIS_READ_ONLY, "copy");
    OK(isis_db_close(copy));
}

TEST(a_cipar_and_a_gizmo_apply_to_what_is_read)
{
    isis_db *other;
    OK(isis_db_create("names", OPTIONS("encoding", "windows-1252"), &other));
    OK(isis_record_update(record, "a1#Darwin#a2#Wallace#"));
    OK(isis_db_write(other, record));
    OK(isis_db_close(other));
    save("site.par", "catalogue.*=books.*\r\n");
    OK(isis_db_open("catalogue", OPTIONS("cipar", "site.par", "gizmo", "names,70", "mapped", "yes"), &other));
    OK(isis_db_read(other, 1, record));
    GIVES(isis_record_get(record, 70, 1, text), "Wallace, Charles");
    OK(isis_db_close(other));
}

TEST(an_encoding_is_recorded_for_everyone)
{
    OK(isis_db_set_encoding(db, "latin1"));
    OK(isis_db_close(db));
    OK(isis_db_open("BOOKS.MST", NULL, &db));
    GIVES(isis_db_info(db, "encoding", text), "iso-8859-1");
    OK(isis_db_info(db, "summary", text));
    HAS(isis_buffer_data(text), "iso-8859-1 (recorded");
}

TEST(a_record_too_big_for_the_layout_is_refused_whole)
{
    static char abstract[40000];
    memset(abstract, 'x', sizeof abstract - 1);
    OK(isis_db_read(db, 6, record));
    OK(isis_record_add(record, 99, abstract));
    FAILS(isis_db_write(db, record), ISIS_TOO_LARGE, "MFN 6");
    OK(isis_db_read(db, 6, record));
    CHECK(isis_record_get(record, 99, 1, text) == ISIS_END);
}

TEST(an_escaped_mark_ends_no_subfield)
{
    OK(isis_record_add(record, 245, "10^aE=mc\\^2^bexplained"));
    GIVES(isis_format_run(compiled("v245^a", NULL), NULL, record, text), "E=mc^2");
    GIVES(isis_record_get_subfield(record, 245, 1, 'a', text), "E=mc^2");
    GIVES(isis_record_get_subfield(record, 245, 1, 'b', text), "explained");
}
