/* Repeats are put back as they were, and nonsense stays within bounds. */
#include <string.h>

#include "trace/repeats.h"
#include "unit.h"

#define MOST 3000

/* New words, of which there are few or many, and copies of earlier ones. */
static size_t make_words(GRand *random, uint64_t words[MOST])
{
    size_t count = below_limit(random, g_rand_boolean(random) ? 20 : MOST);
    size_t variety = 1 + below_limit(random, g_rand_boolean(random) ? 3 : 1 << 30);
    for (size_t at = 0; at < count;) {
        size_t reach = g_rand_boolean(random) ? 4 : MOST;
        size_t distance = below_limit(random, 1 + MIN(at, reach));
        for (size_t end = at + below_limit(random, 200); at < MIN(end, count); at++)
            words[at] =
                distance ? words[at - distance] : below_limit(random, variety) * 0x100000001;
    }
    return count;
}

static bool restore(const GString *runs, size_t length, uint64_t *words, size_t count)
{
    const unsigned char *first = (const unsigned char *)runs->str;
    words[count] = 7;
    bool is_sound =
        repeats_restore(&(struct unpacker){.next = first, .end = first + length}, words, count);
    assert_int_equal(words[count], 7);
    return is_sound;
}

static void words_come_back(void **state)
{
    (void)state;
    g_autoptr(GRand) random = g_rand_new_with_seed(1);
    size_t before = 0, after = 0;
    for (int turn = 0; turn < 2000; turn++) {
        uint64_t words[MOST], copy[MOST + 1];
        size_t count = make_words(random, words);
        g_autoptr(GString) runs = g_string_new(NULL);
        repeats_remove(&(struct packer){runs, 0}, words, count);
        assert_true(restore(runs, runs->len, copy, count));
        assert_memory_equal(words, copy, count * sizeof *words);
        before += count * sizeof *words;
        after += runs->len;

        assert_false(restore(runs, runs->len, copy, count + 1));
        assert_false(count && restore(runs, runs->len, copy, count - 1));
        assert_false(restore(runs, below_limit(random, runs->len), copy, count));
        for (int flip = 0; flip < 10; flip++) {
            runs->str[below_limit(random, runs->len)] = (char)g_rand_int(random);
            restore(runs, runs->len, copy, count);
        }
    }
    assert_true(after < before / 2);
}

int main(void)
{
    const struct CMUnitTest tests[] = {cmocka_unit_test(words_come_back)};
    return cmocka_run_group_tests(tests, NULL, NULL);
}
