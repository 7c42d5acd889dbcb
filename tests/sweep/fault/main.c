/* fault_sweep FOLDER FIRST COUNT [TEXT...] - plays so many numbered cases, with scratch files in
 * FOLDER; with TEXT, only those whose description holds every one. It prints a line for each
 * violation and then a summary as JSON, and exits 1 if there was any. A single case is shown event
 * by event. */
#include <stdlib.h>
#include <string.h>

#include "lib/json.h"
#include "tests/sweep/common/summary.h"
#include "tests/sweep/fault/play.h"

/* The case without faults on the present bench, which the others are held against. */
struct reference {
    struct scenario scenario;
    struct play play;
    bool played;
};

static void report(const struct play *play, json_t *summary)
{
    char description[500], rule[32];
    bool resumed = play->resumed && strcmp(play->outcome, "finished") == 0;

    scenario_describe(play->scenario, description, sizeof description);
    tally(summary, "cases");
    tally(json_object_get(summary, "outcomes"), resumed            ? "resumed"
                                                : play->outcome[0] ? play->outcome
                                                                   : "none");
    tally_most(summary, "worst_error_mah", play->worst_error);
    if (play->verbose)
        printf("case %ld: %s: %s\n", play->scenario->number, description, play->outcome);
    for (int i = 0; i < play->violation_count; i++) {
        const char *violation = play->violations[i];

        printf("case %ld: %s [%s]\n", play->scenario->number, violation, description);
        snprintf(rule, sizeof rule, "%.*s", (int)strcspn(violation, ":"), violation);
        tally(json_object_get(summary, "rules"), rule);
        tally(summary, "violations");
    }
    fflush(stdout);
}

static void refer_to(struct reference *reference, long number, const char *folder, bool verbose)
{
    if (reference->played && reference->scenario.number == number)
        return;
    play_free(&reference->play);
    reference->scenario = scenario_draw(number);
    reference->play = (struct play){ .scenario = &reference->scenario, .verbose = verbose };
    reference->played = true;
    play_run(&reference->play, folder);
}

static bool selected(const struct scenario *scenario, char **texts)
{
    char description[500];

    scenario_describe(scenario, description, sizeof description);
    for (; *texts; texts++)
        if (!strstr(description, *texts))
            return false;
    return true;
}

int main(int argc, char **argv)
{
    long first, count;

    if (argc < 4 || !read_range(argv[2], argv[3], &first, &count)) {
        fputs("usage: fault_sweep FOLDER FIRST COUNT [TEXT...]\n", stderr);
        return 2;
    }

    json_t *summary =
        json_pack("{s:i, s:i, s:{}, s:{}}", "cases", 0, "violations", 0, "outcomes", "rules");
    struct reference reference = { 0 };
    for (long number = first; number < first + count; number++) {
        struct scenario scenario = scenario_draw(number);
        struct play play = { &scenario, &reference.play, .verbose = count == 1 };

        if (!selected(&scenario, argv + 4))
            continue;
        refer_to(&reference, number - number % CASES_PER_BENCH, argv[1],
                 count == 1 && !scenario.fault_count);
        if (scenario.fault_count) {
            scenario_place_faults(&scenario, &reference.play.timeline);
            play_run(&play, argv[1]);
        }
        report(scenario.fault_count ? &play : &reference.play, summary);
        play_free(&play);
    }
    play_free(&reference.play);
    return finish_summary(summary, number_in(summary, "violations") > 0);
}
