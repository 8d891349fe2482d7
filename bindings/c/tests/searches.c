/* Searches, the dictionary and indexing. */
#include "harness.h"

TEST(hits_are_counted_sorted_and_paged)
{
    isis_format *author = compiled("v70[1]/", NULL);
    isis_hits *hits;
    uint32_t mfns[3] = {0};
    size_t count;
    OK(isis_db_search(db, "water", NULL, &hits));
    OK(isis_hits_count(hits, &count));
    CHECK(count == 4);
    OK(isis_hits_sort(hits, db, author, NULL));
    SAME(mfns_of(hits), "11 9 7 15 ");
    OK(isis_hits_sort(hits, db, author, OPTIONS("descending", "yes")));
    GIVES(isis_format_run_hits(author, db, hits, 2, SIZE_MAX, text), "Hales, Stephen\nDarcy, Henry\n");
    GIVES(isis_format_run_hits(author, db, hits, SIZE_MAX, 2, text), "");
    OK(isis_hits_mfns(hits, 3, 3, mfns, &count));
    CHECK(count == 1 && mfns[0] == 11 && mfns[1] == 0);
    OK(isis_hits_free(hits));
    FAILS(isis_db_search(db, "water * (plants", NULL, &hits), ISIS_SYNTAX, "column");
}

TEST(a_history_numbers_its_searches)
{
    const char *const expressions[] = {"water", "plants", "#1 ^ #2"};
    isis_history *history = isis_history_new();
    isis_hits *hits;
    for (int index = 0; index < 3; index++) {
        OK(isis_db_search(db, expressions[index], history, &hits));
        SAME(mfns_of(hits), index == 0 ? "7 9 11 15 " : index == 1 ? "7 9 10 " : "11 15 ");
        OK(isis_hits_free(hits));
    }
    OK(isis_history_free(history));
}

TEST(quoted_text_is_one_term)
{
    const char *const keys[] = {"War and peace", "O'Brien", "C++ (language)", "say \"no\"", "US$", "a\\b", "#1"};
    for (size_t index = 0; index < sizeof keys / sizeof *keys; index++) {
        char wanted[20];
        OK(isis_record_clear(record));
        OK(isis_record_add(record, 70, keys[index]));
        OK(isis_db_write(db, record));
        OK(isis_term_quote(keys[index], text));
        sprintf(wanted, "%zu ", 17 + index);
        SAME(found(isis_buffer_data(text)), wanted);
    }
    OK(isis_term_quote("water\" + \"plants", text));
    SAME(found(isis_buffer_data(text)), "");
    OK(isis_term_quote_prefix("darwin, f", text));
    SAME(found(isis_buffer_data(text)), "10 ");
    SAME(found("вода"), "");
}

TEST(the_dictionary_is_walked_both_ways)
{
    isis_terms *terms;
    isis_posting postings[4];
    uint64_t count;
    size_t stored;
    GIVES(isis_db_key(db, "Bémont ", text), "BEMONT");
    OK(isis_terms_open(db, "darw", &terms));
    FAILS(isis_terms_postings(terms, 0, 4, postings, &stored), ISIS_INVALID_ARGUMENT, "no term");
    GIVES(isis_terms_next(terms, &count, text), "DARWIN, CHARLES");
    CHECK(count == 2);
    GIVES(isis_terms_next(terms, NULL, text), "DARWIN, FRANCIS");
    OK(isis_terms_postings(terms, 0, 4, postings, &stored));
    CHECK(stored == 1 && postings[0].mfn == 10 && postings[0].tag == 70);
    CHECK(postings[0].occurrence == 2 && postings[0].position == 1);
    GIVES(isis_terms_previous(terms, &count, text), "DARWIN, CHARLES");
    OK(isis_terms_postings(terms, 1, 4, postings, &stored));
    CHECK(stored == 1 && postings[0].mfn == 10);
    GIVES(isis_terms_previous(terms, &count, text), "DARCY, HENRY");
    OK(isis_terms_close(terms));

    size_t forward = 0, backward = 0;
    OK(isis_terms_open(db, "", &terms));
    CHECK(isis_terms_previous(terms, NULL, text) == ISIS_END);
    while (isis_terms_next(terms, NULL, text) == ISIS_OK)
        forward++;
    while (isis_terms_previous(terms, NULL, text) == ISIS_OK)
        backward++;
    CHECK(forward > 100 && backward == forward - 1);
    OK(isis_terms_close(terms));
}

static int32_t cancel(void *calls, uint64_t done, uint64_t total)
{
    CHECK(total == 0 || done <= total);
    return ++*(int *)calls;
}

TEST(a_failed_or_cancelled_inversion_leaves_the_index)
{
    int calls = 0;
    save("bad.fst", "1 0 v1\n2 0 if v2\n");
    save("country.fst", "10 0 v10\n");
    FAILS(isis_db_build_index(db, OPTIONS("fst", "bad.fst")), ISIS_SYNTAX, "bad.fst: line 2");
    isis_options *options = OPTIONS("fst", "country.fst");
    OK(isis_options_set_progress(options, cancel, &calls));
    FAILS(isis_db_build_index(db, options), ISIS_CANCELLED, "cancelled");
    CHECK(calls == 1);
    OK(isis_record_add(record, 69, "<water>"));
    OK(isis_db_write(db, record));
    SAME(found("water"), "7 9 11 15 17 ");
    OK(isis_db_build_index(db, OPTIONS("fst", "country.fst", "tables", "unicode")));
    SAME(found("water"), "");
    SAME(found("br"), "2 16 ");
}

TEST(a_new_database_is_searched_once_it_has_an_index)
{
    isis_hits *hits;
    OK(isis_db_close(db));
    OK(isis_db_create("new", NULL, &db));
    FAILS(isis_db_search(db, "мир", NULL, &hits), ISIS_NO_INDEX, "new");
    save("words.fst", "24 4 v24\n");
    OK(isis_db_build_index(db, OPTIONS("fst", "words.fst")));
    OK(isis_record_add(record, 24, "Война и МИР"));
    OK(isis_db_write(db, record));
    SAME(found("мир"), "1 ");
}

TEST(indexing_can_wait)
{
    isis_db *lazy;
    OK(isis_db_open("books", OPTIONS("indexing", "no"), &lazy));
    OK(isis_record_add(record, 69, "<later>"));
    OK(isis_db_write(lazy, record));
    OK(isis_db_close(lazy));
    GIVES(isis_db_info(db, "pending", text), "1");
    SAME(found("later"), "");
    OK(isis_db_update_index(db, NULL));
    SAME(found("later"), "17 ");
}
