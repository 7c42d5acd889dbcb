/* Recording and replaying, and the file between them. */
#include <sys/stat.h>

#include "daemon/bench/probe.h"
#include "drivers/link/transcript.h"
#include "drivers/link/transcript_file.h"
#include "drivers/link/transcript_reader.h"
#include "lib/alloc.h"
#include "simulator/noise.h"
#include "simulator/sim.h"
#include "tests/support/scratch.h"

static void set_flag(void *flag)
{
    *(bool *)flag = true;
}

static json_t *probe(const struct station_config *config, struct ports *ports, struct clock *clock)
{
    bool done = false;
    struct station_probe *probe = station_probe_start(config, ports, clock, set_flag, &done);

    while (!done)
        assert_true(clock_step(clock));

    json_t *report = station_probe_report(probe);
    station_probe_free(probe);
    return report;
}

static void finish_loop(uv_loop_t *loop)
{
    uv_run(loop, UV_RUN_DEFAULT);
    assert_int_equal(uv_loop_close(loop), 0);
}

static void round_trip(const char *path, const char *adapter, const char *target, const char *fault)
{
    struct sim_options options = sim_defaults();
    struct clock clock;
    struct error err;
    uv_loop_t loop;

    options.adapter = adapter;
    options.chamber = "watlow-f4";
    clock_init(&clock);
    uv_loop_init(&loop);

    struct sim *sim = sim_new(&options, &clock, &err);
    const char *text = sim_station_text(sim);
    struct station_config *config = station_config_from_bytes("station", text, strlen(text), &err);
    assert_true(!fault || sim_inject(sim, 0, target, fault, INFINITY, &err));

    struct ports *recorder = recorder_new(path, "test", sim_ports(sim), &loop, &clock, &err);
    json_t *live = probe(config, recorder, &clock);
    recorder_free(recorder);
    sim_free(sim);
    finish_loop(&loop);

    struct ports *replay = replay_new(path, &clock, &err);
    json_t *replayed = probe(config, replay, &clock);
    if (!replay_matched(replay, &err))
        fail_msg("%s %s: %s", target, fault, err.cause);
    assert_true(json_equal(live, replayed));
    assert_true(fault || json_is_true(json_object_get(live, "ok")));
    json_decref(live);
    json_decref(replayed);
    replay_free(replay);
    station_config_free(config);
    clock_destroy(&clock);
}

TEST(a_probe_replays_to_the_same_report_whatever_was_wrong)
{
    static const char *const faults[] = { NULL, "dropped", "silent", "late" };
    static const char *const targets[] = { "load", "charger", "chamber", "adapter" };
    struct scratch scratch;

    scratch_open(&scratch);

    const char *path = scratch_path(&scratch, "bench.txt");
    for (size_t i = 0; i < 2 * COUNT_OF(faults) * COUNT_OF(targets); i++)
        round_trip(path, i % 2 ? "ds2490" : "ds2480b", targets[i / 2 % 4], faults[i / 8]);
    round_trip(path, "ds2490", "load", "garbled");
    round_trip(path, "ds2490", "load", "wrong-baud");
    round_trip(path, "ds2490", "bus", "garbled");
    scratch_close(&scratch);
}

TEST(any_bytes_survive_being_written_and_read)
{
    uint64_t seed = 1;

    for (int i = 0; i < 2000; i++) {
        uint8_t bytes[24];
        size_t length = noise_next(&seed) % sizeof bytes;
        struct text line = { 0 }, back = { 0 };
        for (size_t at = 0; at < length; at++)
            bytes[at] = noise_one_in(&seed, 2 + i % 9) ? (uint8_t)noise_next(&seed)
                                                       : "x41\"\\ n\r\n"[noise_next(&seed) % 9];
        describe_bytes(&line, bytes, length);
        assert_null(strpbrk(line.data, "\r\n"));
        assert_true(scan_bytes(line.data, &back));
        assert_int_equal(back.length, length);
        assert_true(length == 0 || memcmp(back.data, bytes, length) == 0);
        text_free(&line);
        text_free(&back);
    }
}

TEST(a_damaged_file_is_refused_by_line)
{
    static const char *const cases[][2] = {
        { "", "t does not begin with" },
        { "cellbench transcript 3\n", "t does not begin with" },
        { TRANSCRIPT_MAGIC " 2\n\n0 a > open\n", "t:3: no earlier line declares" },
        { TRANSCRIPT_MAGIC " 2\r\n0 a = usb\r\n0 a = usb\r\n",
          "t:3: this link or device is declared" },
        { TRANSCRIPT_MAGIC " 2\n0 a = usb\n0,5 a > close", "t:3: the line is not of the form" },
        { TRANSCRIPT_MAGIC " 2\n0 a =", "t:2: the line is not of the form" },
    };

    for (size_t i = 0; i < COUNT_OF(cases); i++) {
        struct transcript transcript = { 0 };
        struct error err;
        assert_false(transcript_parse(&transcript, "t", cases[i][0], strlen(cases[i][0]), &err));
        assert_contains(err.cause, cases[i][1]);
        transcript_destroy(&transcript);
    }
}

static const struct transcript_track *only_track(struct transcript *transcript, const char *path)
{
    struct error err;
    struct stat info;

    assert_true(transcript_read(transcript, path, &err));
    assert_int_equal(stat(path, &info), 0);
    assert_in_range(info.st_size, 1, 1000);
    assert_int_equal(transcript->count, 1);
    return transcript->tracks;
}

TEST(a_full_file_rolls_over_and_the_newest_lines_are_kept)
{
    struct transcript newer = { 0 }, older = { 0 };
    struct scratch scratch;
    struct error err;
    uv_loop_t loop;
    char line[32];

    scratch_open(&scratch);
    uv_loop_init(&loop);

    struct transcript_file *file =
        transcript_file_open(scratch_path(&scratch, "t"), 1000, &loop, &err);
    transcript_file_add(file, "0 u = usb\n", 10, true);
    for (int i = 1; i <= 300; i++) {
        transcript_file_add(file, line, (size_t)sprintf(line, "%d u > close\n", i), false);
        uv_run(&loop, UV_RUN_DEFAULT);
    }
    assert_true(transcript_file_complete(file, &err));
    transcript_file_close(file);
    finish_loop(&loop);

    const struct transcript_track *now = only_track(&newer, scratch_path(&scratch, "t"));
    const struct transcript_track *before = only_track(&older, scratch_path(&scratch, "t.1"));
    assert_near(now->lines[now->count - 1].time, 300, 0);
    assert_near(before->lines[before->count - 1].time + 1, now->lines[1].time, 0);
    transcript_destroy(&newer);
    transcript_destroy(&older);
    scratch_close(&scratch);
}

TEST(a_writer_that_falls_behind_drops_lines_and_says_so)
{
    struct scratch scratch;
    struct error err;
    uv_loop_t loop;

    scratch_open(&scratch);
    uv_loop_init(&loop);

    struct transcript_file *file =
        transcript_file_open(scratch_path(&scratch, "t"), TRANSCRIPT_MAX_BYTES, &loop, &err);
    for (int i = 0; i < 300000; i++)
        transcript_file_add(file, "# a comment\n", 12, false);
    assert_false(transcript_file_complete(file, &err));
    assert_contains(err.cause, "too slow");
    transcript_file_close(file);
    finish_loop(&loop);
    scratch_close(&scratch);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(a_probe_replays_to_the_same_report_whatever_was_wrong),
        cmocka_unit_test(any_bytes_survive_being_written_and_read),
        cmocka_unit_test(a_damaged_file_is_refused_by_line),
        cmocka_unit_test(a_full_file_rolls_over_and_the_newest_lines_are_kept),
        cmocka_unit_test(a_writer_that_falls_behind_drops_lines_and_says_so),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
