/* Checking, mending, backing up and exchanging. */
#include "harness.h"

static void holds(const char *name, const char *wanted)
{
    isis_db *other;
    OK(isis_db_open(name, NULL, &other));
    GIVES(isis_format_run_range(compiled("mfn(1),v70[1]", NULL), other, 1, 2, text), wanted);
    OK(isis_db_close(other));
}

TEST(damage_is_reported_and_repaired)
{
    OK(isis_db_check("books", NULL, text));
    CHECK(system("dd if=/dev/zero of=books.ifp bs=512 seek=1 count=2 conv=notrunc status=none") == 0);
    FAILS(isis_db_check("books", NULL, text), ISIS_DAMAGED, "isis repair");
    OK(isis_db_close(db));
    CHECK(remove("books.xrf") == 0);
    OK(isis_db_repair("books", NULL, text));
    CHECK(isis_buffer_length(text) > 0);
    OK(isis_db_open("books", NULL, &db));
    OK(isis_db_check("books", NULL, NULL));
    SAME(found("water"), "7 9 11 15 ");
}

TEST(a_backup_is_restored)
{
    OK(isis_db_backup(db, "saved", NULL, text));
    OK(isis_db_delete(db, 1));
    OK(isis_db_compact(db, OPTIONS("purge", "yes"), text));
    CHECK(isis_db_undelete(db, 1) == ISIS_NO_RECORD);
    holds("books", "2Assis, Machado de");
    FAILS(isis_db_restore("books", "saved", NULL, text), ISIS_ALREADY_EXISTS, "books");
    OK(isis_db_restore("books", "saved", OPTIONS("replace", "yes"), text));
    SAME(found("darwin, charles"), "1 10 ");
}

TEST(locks_that_were_left_behind_are_cleared)
{
    isis_db *other;
    OK(isis_db_open("books", NULL, &other));
    OK(isis_db_lock_record(other, 3, record));
    CHECK(isis_db_delete(db, 3) == ISIS_LOCKED);
    OK(isis_db_unlock("books", NULL, text));
    OK(isis_db_delete(db, 3));
    OK(isis_db_close(other));
}

TEST(records_go_out_and_come_back)
{
    uint64_t records;
    OK(isis_db_export(db, "all.jsonl", NULL, &records, text));
    CHECK(records == 15);
    OK(isis_db_import("copy", "all.jsonl", NULL, NULL, NULL));
    holds("copy", "1Darwin, Charles2Assis, Machado de");
    FAILS(isis_db_import("copy", "all.jsonl", NULL, NULL, NULL), ISIS_ALREADY_EXISTS, "copy");

    OK(isis_db_export(db, "some", OPTIONS("as", "iso", "search", "água + camões$", "from", "13", "update", "d70a70#É#"),
                      &records, NULL));
    CHECK(records == 1);
    OK(isis_db_import("copy", "some", OPTIONS("replace", "yes"), &records, NULL));
    OK(isis_db_import("copy", "some", OPTIONS("append", "yes"), &records, NULL));
    holds("copy", "1É2É");
}

TEST(a_bad_record_stops_an_import_unless_it_may_be_skipped)
{
    isis_db *other;
    uint64_t records = 99;
    save("cut.id", "!ID 1\n!v070!One\n!ID x\n!v070!Bad\n!ID 2\n!v070!Two\n");
    FAILS(isis_db_import("copy", "cut.id", NULL, &records, text), ISIS_BAD_INPUT, "cut.id: record 2");
    CHECK(records == 99 && isis_db_open("copy", NULL, &other) == ISIS_NOT_FOUND);
    OK(isis_db_import("copy", "cut.id", OPTIONS("skip-bad", "yes"), &records, text));
    HAS(isis_buffer_data(text), "record 2");
    holds("copy", "1One2Two");
}

TEST(a_database_is_converted)
{
    OK(isis_db_convert(db, "wide", OPTIONS("layout", "bigisis", "encoding", "utf-8"), NULL, NULL));
    OK(isis_db_close(db));
    OK(isis_db_open("wide", NULL, &db));
    GIVES(isis_db_info(db, "layout", text), "bigisis");
    GIVES(isis_db_info(db, "encoding", text), "utf-8");
    SAME(found("sátira"), "2 ");
}
