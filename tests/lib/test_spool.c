/* A list that is mostly on the disk. */
#include "tests/support/unit.h"

#include <errno.h>
#include <stdlib.h>

#include "lib/spool.h"

struct record {
    long value;
    char padding[4000];
};

TEST(it_behaves_as_an_array_across_its_pages)
{
    static long model[400];
    struct spool *spool = spool_new(sizeof(struct record));
    struct record record = { 0 };
    unsigned short seed[3] = { 3 };
    size_t count = 0;

    for (long turn = 1; turn < 3000; turn++) {
        size_t index = count ? (size_t)nrand48(seed) % count : 0;
        long choice = nrand48(seed) % 200;

        record.value = turn;
        if (choice == 0) {
            spool_truncate(spool, count = index);
        } else if (choice < 120 && count < 400) {
            spool_add(spool, &record);
            model[count++] = turn;
        } else if (choice < 150 && count > 0) {
            spool_set(spool, index, &record);
            model[index] = turn;
        } else if (count > 0) {
            assert_true(spool_get(spool, index, &record));
            assert_int_equal(record.value, model[index]);
        }
        assert_int_equal(spool_count(spool), count);
    }
    assert_false(spool_get(spool, count, &record));
    assert_int_equal(spool_failure(spool), 0);
    spool_free(spool);
}

TEST(a_short_list_needs_no_file_and_a_long_one_says_that_it_has_none)
{
    struct spool *spool = spool_new(sizeof(struct record));
    struct record record = { .value = 7 };

    setenv("TMPDIR", "/dev/null/absent", 1);
    for (int i = 0; i < 10; i++)
        spool_add(spool, &record);
    assert_true(spool_get(spool, 9, &record));
    for (int i = 0; i < 100; i++)
        spool_add(spool, &record);
    assert_int_equal(spool_failure(spool), ENOTDIR);
    assert_false(spool_get(spool, 0, &record));
    unsetenv("TMPDIR");
    spool_free(spool);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(it_behaves_as_an_array_across_its_pages),
        cmocka_unit_test(a_short_list_needs_no_file_and_a_long_one_says_that_it_has_none),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
