/* What the system tests cannot reach quickly, or from loopback. */
#include <unistd.h>

#include "daemon/api/access.h"
#include "daemon/api/feed.h"
#include "daemon/api/notifier.h"
#include "tests/support/unit.h"

static unsigned judge_host(bool loopback, const char *host)
{
    struct access access = { .loopback = loopback };
    struct error err;

    return access_judge(&access, &(struct credentials){ .host = host }, &err);
}

TEST(on_a_network_any_address_is_ours_but_no_unknown_name)
{
    assert_int_equal(judge_host(false, "192.0.2.7:8080"), 0);
    assert_int_equal(judge_host(false, "[2001:db8::7]:8080"), 0);
    assert_int_equal(judge_host(true, "[2001:db8::7]:8080"), 403);
    assert_int_equal(judge_host(false, "bench.example:8080"), 403);
    assert_int_equal(judge_host(false, "[::1"), 403);
    assert_int_equal(judge_host(false, NULL), 403);
}

TEST(a_access_without_a_token_lets_no_change_in)
{
    struct credentials request = { "localhost", NULL, "Bearer ", "application/json", true };
    struct error err;

    assert_int_equal(access_judge(&(struct access){ 0 }, &request, &err), 401);
}

TEST(a_slow_follower_misses_only_the_oldest_events)
{
    struct feed *feed = feed_new();
    uint64_t position = feed_end(feed);
    struct text out = { 0 };
    char event[16];

    for (int i = 0; i < FEED_LENGTH + 3; i++) {
        snprintf(event, sizeof event, "%d", i);
        feed_add(feed, event);
    }
    assert_true(feed_follow(feed, &position, 0, &out));
    assert_ptr_equal(strstr(out.data, "event: event\ndata: 3\n\n"), out.data);
    assert_int_equal(position, FEED_LENGTH + 3);
    assert_false(feed_follow(feed, &position, 0, &out));
    text_free(&out);
    feed_free(feed);
}

/* What the journal and the script's processes write, up to the death of the last of them. */
static void assert_notifier_says(const char *script, double limit, int farewell, const char *part)
{
    char *command[] = { "sh", "-c", (char *)script, NULL };
    int ends[2], saved = dup(STDERR_FILENO);
    char said[1024] = "";
    size_t used = 0;

    assert_int_equal(pipe(ends), 0);
    dup2(ends[1], STDERR_FILENO);
    close(ends[1]);

    struct journal *journal = journal_new();
    struct notifier *notifier = notifier_new(command, limit, journal);
    notifier_send(notifier, "{}");
    notifier_free(notifier, farewell);
    journal_free(journal);
    dup2(saved, STDERR_FILENO);
    close(saved);
    for (ssize_t got; (got = read(ends[0], said + used, sizeof said - 1 - used)) > 0;)
        used += (size_t)got;
    close(ends[0]);
    assert_contains(said, part);
    assert_null(strstr(said, "survived"));
}

TEST(a_command_that_hangs_is_killed_with_its_children)
{
    const char *script = "(sleep 30; echo survived >&2) & wait";

    assert_notifier_says(script, 0.2, 60, "took too long");
    assert_notifier_says(script, 60, 1, "took too long");
}

TEST(a_command_inherits_no_port)
{
    int port = dup2(STDIN_FILENO, 77);

    assert_int_equal(port, 77);
    assert_notifier_says("[ -e /proc/self/fd/77 ] || cat >&2", 60, 60, "{}\n");
    close(port);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(on_a_network_any_address_is_ours_but_no_unknown_name),
        cmocka_unit_test(a_access_without_a_token_lets_no_change_in),
        cmocka_unit_test(a_slow_follower_misses_only_the_oldest_events),
        cmocka_unit_test(a_command_that_hangs_is_killed_with_its_children),
        cmocka_unit_test(a_command_inherits_no_port),
    };
    return cmocka_run_group_tests(tests, NULL, NULL);
}
