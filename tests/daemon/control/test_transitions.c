#include "tests/support/unit.h"

#include <stdio.h>
#include <stdlib.h>

#include "daemon/control/transitions.h"
#include "lib/paths.h"

static bool switches_on(enum control_action action)
{
    return action == DO_SWITCH || action == DO_WAKE;
}

static void assert_pair_is_sound(enum control_state state, enum control_event event)
{
    struct transition to = transition_of(state, event);
    bool tripped = state_shown(state) == CHANNEL_TRIPPED;

    assert_in_range(to.next, 0, STATE_COUNT - 1);
    if (to.action == DO_REFUSE)
        assert_int_equal(to.next, state);
    if (event == ON_DANGER)
        assert_true(state_shown(to.next) == CHANNEL_TRIPPED &&
                    to.action == (tripped ? DO_REPORT_DANGER : DO_TRIP));
    if (tripped)
        assert_int_equal(state_shown(to.next) == CHANNEL_TRIPPED, event != ON_RESET);
    if (event == ON_END)
        assert_int_equal(to.action, state_has_run(state) ? DO_END : DO_REFUSE);
    if (event == ON_PAUSE && state_has_run(state))
        assert_int_equal(to.next, STATE_PAUSED);
    if (event == ON_PASSING_FAULT)
        assert_true(!state_is_active(to.next) &&
                    (to.action == DO_INTERRUPT) == state_is_active(state));
    if (event == ON_NOT_OFF)
        assert_int_equal(to.action == DO_SECURE, !state_is_active(state));
    if (state == STATE_PAUSED && to.next != state)
        assert_true(event == ON_RESUME || event == ON_START || event == ON_END ||
                    event == ON_DANGER);
    /* Nothing comes on unwatched, and no run appears or vanishes unrecorded. */
    if (switches_on(to.action))
        assert_true(state_has_run(state) && state_is_active(to.next));
    if (state_has_run(state) != state_has_run(to.next))
        assert_true(to.action == DO_START || to.action == DO_END || to.action == DO_TRIP);
    if (state_is_in_plan(to.next) && !state_is_in_plan(state))
        assert_true(state == STATE_JOINING || state == STATE_REJOINING);
}

TEST(every_pair_of_state_and_event_is_sound)
{
    for (enum control_state from = 0; from < STATE_COUNT; from++)
        for (enum control_event event = 0; event < ON_COUNT; event++)
            assert_pair_is_sound(from, event);
}

static unsigned reachable_from(enum control_state first)
{
    unsigned reached = 1u << first;

    for (int round = 0; round < STATE_COUNT; round++)
        for (enum control_state state = 0; state < STATE_COUNT; state++)
            for (enum control_event event = 0; event < ON_COUNT && reached >> state & 1; event++)
                reached |= 1u << transition_of(state, event).next;
    return reached;
}

TEST(every_state_leads_to_every_other)
{
    for (enum control_state from = 0; from < STATE_COUNT; from++)
        assert_int_equal(reachable_from(from), (1u << STATE_COUNT) - 1);
}

static enum control_state state_named(const char *name)
{
    for (enum control_state state = 0; state < STATE_COUNT; state++)
        if (strcmp(state_name(state), name) == 0)
            return state;
    fail_msg("the diagram has a state \"%s\"", name);
    return STATE_IDLE;
}

TEST(the_diagram_has_every_state_and_only_true_arrows)
{
    char *path = paths_data("docs/architecture.md"), line[400], from[40], to[40];
    FILE *file = fopen(path, "r");
    unsigned shown = 0;

    assert_non_null(file);
    while (fgets(line, sizeof line, file)) {
        if (sscanf(line, " %39[a-z_] --> %39[a-z_]", from, to) != 2)
            continue;

        bool real = false;
        for (enum control_event event = 0; event < ON_COUNT; event++)
            real |= transition_of(state_named(from), event).next == state_named(to);
        if (!real)
            fail_msg("nothing leads from %s to %s", from, to);
        shown |= 1u << state_named(to);
    }
    assert_int_equal(shown, (1u << STATE_COUNT) - 1);
    fclose(file);
    free(path);
}

int main(void)
{
    const struct CMUnitTest tests[] = {
        cmocka_unit_test(every_pair_of_state_and_event_is_sound),
        cmocka_unit_test(every_state_leads_to_every_other),
        cmocka_unit_test(the_diagram_has_every_state_and_only_true_arrows),
    };

    return cmocka_run_group_tests(tests, NULL, NULL);
}
