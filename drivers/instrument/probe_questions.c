#include "drivers/instrument/probe_questions.h"

#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "lib/alloc.h"

/* A change of so many steps of the setting cannot hide in a read-back's tolerance. */
enum { TRIAL_STEPS = 10 };

static bool is_sent_alike(const struct command *one, const struct command *other)
{
    char text[PATTERN_SIZE], other_text[PATTERN_SIZE];
    size_t length = pattern_render(&one->send, &no_values, text);

    return one->modbus.first == other->modbus.first &&
           pattern_render(&other->send, &no_values, other_text) == length &&
           memcmp(text, other_text, length) == 0;
}

static void add(struct questions *questions, struct question question, bool may_follow)
{
    question.leader = may_follow ? 0 : questions->count;
    while (question.leader < questions->count &&
           !is_sent_alike(questions->list[question.leader].command, question.command))
        question.leader++;
    questions->list = alloc_resize(questions->list, questions->count + 1, sizeof question);
    questions->list[questions->count++] = question;
}

/* The only setters that are sent are those by which `require` selects the output to ask about. */
static void add_queries(struct questions *questions, const struct sequence *lines,
                        struct question question)
{
    bool selected = false;

    question.values = no_values;
    for (size_t i = 0; i < lines->count; i++) {
        question.command = &lines->commands[i];
        selected |= question.script == SCRIPT_REQUIRE && !question.command->is_query;
        if (selected || (question.command->is_query && !question.command->send.variables))
            add(questions, question, !selected);
    }
}

static void add_output(struct questions *questions, enum role role,
                       const struct output_model *output, bool remote_sense)
{
    for (enum script script = 0; script < SCRIPT_COUNT; script++) {
        bool judged = script >= SCRIPT_STATE && script != SCRIPT_REMOTE_SENSE;
        if (script != (remote_sense ? SCRIPT_LOCAL_SENSE : SCRIPT_REMOTE_SENSE))
            add_queries(questions, &output->scripts[script],
                        (struct question){
                            .role = role, .output = output, .script = script, .judged = judged });
    }
    if (!questions->trial_output && output->scripts[SCRIPT_SET].count) {
        questions->trial_role = role;
        questions->trial_output = output;
    }
}

void questions_init(struct questions *questions, const struct instrument_options *options,
                    struct exchange *exchange)
{
    const struct description *description = options->description;

    *questions = (struct questions){ .exchange = exchange, .trial_setting = NAN };
    add_queries(questions, &exchange->dialect->connect, (struct question){ .judged = true });
    add_queries(questions, &exchange->dialect->keep, (struct question){ 0 });
    for (enum role role = 0; role < ROLE_COUNT; role++) {
        /* A multimeter would drive the current for its probe into the cell. */
        if (role == ROLE_THERMOMETER && description->output_count[ROLE_VOLTMETER] &&
            !options->thermometer)
            continue;
        for (int number = 1; number <= description->output_count[role]; number++)
            add_output(questions, role, model_output(description, role, number),
                       options->remote_sense);
    }
    add_queries(questions, &exchange->dialect->errors, (struct question){ 0 });
}

void questions_destroy(struct questions *questions)
{
    free(questions->list);
}

static enum variable trial_variable(const struct questions *questions)
{
    return questions->trial_role == ROLE_CHAMBER ? VAR_TEMPERATURE : VAR_CURRENT;
}

/* The lines that set and read back that one value, with any setters that select the output. */
static void add_setting(struct questions *questions, const struct sequence *lines, double value)
{
    unsigned variable = 1U << trial_variable(questions);
    struct question question = { .values = no_values,
                                 .role = questions->trial_role,
                                 .output = questions->trial_output,
                                 .script = SCRIPT_SET,
                                 .judged = true };

    question.values.of[trial_variable(questions)] = value;
    for (size_t i = 0; i < lines->count; i++) {
        const struct command *command = question.command = &lines->commands[i];
        unsigned used = command->send.variables | command->reply.variables;
        if ((used == variable || (!used && !command->is_query)) &&
            command_applies(command, &question.values))
            add(questions, question, false);
    }
}

/* A chamber is given the set point that it has, since "off" may not hold for all of it. */
static void add_trial(struct questions *questions)
{
    const struct output_model *output = questions->trial_output;
    double found = questions->trial_setting, step = output->can.current_step;
    double least = fmax(output->can.min_current, TRIAL_STEPS * step);

    if (questions->trial_role != ROLE_CHAMBER) {
        add_setting(questions, &questions->exchange->dialect->connect, NAN);
        add_setting(questions, &output->scripts[SCRIPT_SET],
                    step * round((found >= 2 * least ? found / 2 : found + least) / step));
    }
    add_setting(questions, &output->scripts[SCRIPT_SET], found);
}

static bool is_due(const struct questions *questions)
{
    const struct question *question = &questions->list[questions->next];
    bool silent = question->script >= SCRIPT_MEASURE && question->output->while_off == OFF_SILENT;

    return question->leader == questions->next && (!silent || questions->output_on);
}

const struct question *questions_next(struct questions *questions, bool sound)
{
    while (questions->next < questions->count && !is_due(questions))
        questions->next++;
    if (questions->next == questions->count && questions->trial_output) {
        if (sound && questions->any_off && !questions->any_on && !isnan(questions->trial_setting))
            add_trial(questions);
        questions->trial_output = NULL;
    }
    return questions->next < questions->count ? &questions->list[questions->next] : NULL;
}

void questions_skip(struct questions *questions)
{
    questions->next++;
}

static void take_note(struct questions *questions, const struct question *question,
                      const struct values *read, enum verdict verdict)
{
    const struct pattern *reply = &question->command->reply;
    double on = read->of[VAR_ON];

    /* The read-back of the switch that starts a chamber. */
    if (question->role == ROLE_CHAMBER && question->script == SCRIPT_SWITCH_ON &&
        reply->count == 1 && reply->parts->kind == PART_BOOLEAN)
        on = verdict == REPLY_AS_EXPECTED;
    if (!isnan(on))
        questions->output_on = on != 0;
    questions->any_on |= on == 1;
    questions->any_off |= on == 0;
    if (!isnan(read->of[VAR_DECIMALS]))
        questions->exchange->peer.decimals = (int)read->of[VAR_DECIMALS];
    if (question->output == questions->trial_output && question->script == SCRIPT_SET &&
        isnan(questions->trial_setting))
        questions->trial_setting = read->of[trial_variable(questions)];
}

static bool blame_line(const struct command *command, const char *cause, struct error *err)
{
    error_set(err, ERROR_FAILED, "%s", cause);
    return error_remedy(err, "Look at the instrument's panel, and compare its manual with %s.",
                        command->origin);
}

static bool explain_difference(const struct question *question, struct error *err)
{
    if (question->script == SCRIPT_LOCAL_SENSE) {
        error_set(err, ERROR_FAILED, "remote sense is on, and the station file does not say so");
        return error_remedy(err, "If sense leads are wired, put \"remote_sense = yes\" in its "
                                 "section. If not, `cellbench safe` switches remote sense off.");
    }
    if (question->script == SCRIPT_SET) {
        error_set(err, ERROR_FAILED, "it does not take a setting, so no run can start");
        return error_remedy(err,
                            "Look at its panel for a lock, a local mode or a running program. "
                            "Compare its manual with %s.",
                            question->command->origin);
    }
    blame_line(question->command, "the reply is not the expected one", err);
    if (question->command->advice)
        command_advise(question->command, err);
    return false;
}

static bool judge_state(const struct question *question, const struct values *read,
                        struct error *err)
{
    if (read->of[VAR_ON] == 1 && question->role != ROLE_CHAMBER) {
        error_set(err, ERROR_FAILED, "an output is on");
        return error_remedy(err, "Unless a run is using it, switch it off with `cellbench safe`.");
    }
    if (read->of[VAR_TRIPPED] != 1)
        return true;
    if (question->script == SCRIPT_REVERSED) {
        error_set(err, ERROR_FAILED, "it reports a reversed voltage");
        return error_remedy(err, "Check the polarity of the cell and of the leads.");
    }
    error_set(err, ERROR_FAILED, "its own protection has tripped");
    return error_remedy(err, "Find the cause, then clear the trip at its panel.");
}

static bool judge(struct questions *questions, const struct question *question,
                  const struct reply *reply, struct error *err)
{
    const struct command *command = question->command;
    const struct dialect *dialect = questions->exchange->dialect;
    const struct expectation expected = { &question->values,
                                          question->output ? &question->output->grain : &no_values,
                                          command->tolerance };
    struct values read = no_values;
    uint32_t difference;
    enum verdict verdict =
        command->modbus.write
            ? REPLY_AS_EXPECTED
            : reply_match(command->is_query ? &command->reply : &dialect->acknowledgement, reply,
                          &expected, &read, &difference);

    take_note(questions, question, &read, verdict);
    if (reply->refused ||
        (dialect->refusal && model_wildcard(dialect->refusal, ESCAPED(reply->text, reply->length))))
        return blame_line(
            command, command->is_query ? "it refuses this query" : "it refuses this command", err);
    if (verdict == REPLY_MISSHAPEN)
        return blame_line(command, "the reply is not of the described form", err);
    if (verdict != REPLY_AS_EXPECTED && question->judged && !command->unreliable)
        return explain_difference(question, err);
    return judge_state(question, &read, err);
}

bool questions_judge(struct questions *questions, const struct reply *reply, struct error *err)
{
    size_t asked = questions->next++;
    bool ok = true;

    for (size_t i = asked; i < questions->count; i++)
        if (questions->list[i].leader == asked)
            ok = judge(questions, &questions->list[i], reply, err) && ok;
    return ok;
}
