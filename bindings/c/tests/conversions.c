/* A handle that reads through a gizmo keeps the index true to the stored records. */
#include "harness.h"

/* In the sample, Darwin wrote MFN 1 and 10. This handle reads him as Wallace. */
static isis_db *opened_with_gizmo(void)
{
    isis_db *converting;
    save("names.id", "!ID 1\n!v001!Darwin\n!v002!Wallace\n");
    OK(isis_db_import("names", "names.id", NULL, NULL, NULL));
    OK(isis_db_open("books", OPTIONS("gizmo", "names"), &converting));
    return converting;
}

static void close_and_check(isis_db *converting)
{
    OK(isis_db_close(converting));
    OK(isis_db_check("books", NULL, NULL));
}

TEST(a_write_through_a_gizmo_replaces_the_keys)
{
    isis_db *converting = opened_with_gizmo();
    OK(isis_db_read(converting, 1, record));
    OK(isis_db_write(converting, record));
    close_and_check(converting);
    SAME(found("wallace, charles"), "1 ");
    SAME(found("darwin, charles"), "10 ");
}

TEST(a_deletion_through_a_gizmo_removes_the_stored_keys)
{
    isis_db *converting = opened_with_gizmo();
    OK(isis_db_delete(converting, 10));
    close_and_check(converting);
    SAME(found("darwin, charles"), "1 ");
}

TEST(an_index_update_through_a_gizmo_adds_the_stored_keys)
{
    isis_db *postponing;
    OK(isis_db_open("books", OPTIONS("indexing", "no"), &postponing));
    OK(isis_record_add(record, 70, "Darwin, Erasmus"));
    OK(isis_db_write(postponing, record));
    OK(isis_db_close(postponing));
    SAME(found("darwin, erasmus"), "");

    isis_db *converting = opened_with_gizmo();
    OK(isis_db_update_index(converting, NULL));
    close_and_check(converting);
    SAME(found("darwin, erasmus"), "17 ");
    SAME(found("wallace$"), "");
}
