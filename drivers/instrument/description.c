#include "drivers/instrument/description.h"

#include <fnmatch.h>
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "drivers/instrument/compile.h"
#include "lib/alloc.h"

const char *model_role_name(enum role role)
{
    static const char *const names[ROLE_COUNT] = { "load", "charger", "chamber", "voltmeter",
                                                   "thermometer" };

    return names[role];
}

static bool read_serial(const struct layers *layers, struct serial_settings *serial,
                        struct error *err)
{
    const struct scope scope = { layers, "serial", 0, err };
    int parity = 0, flow = LINK_FLOW_NONE;

    *serial = (struct serial_settings){ .baud = 9600, .data_bits = 8, .stop_bits = 1 };
    bool ok = scope_integer(&scope, "baud", 300, 4000000, &serial->baud) &&
              scope_integer(&scope, "data_bits", 7, 8, &serial->data_bits) &&
              scope_integer(&scope, "stop_bits", 1, 2, &serial->stop_bits) &&
              scope_choice(&scope, "parity", "none, even, odd", &parity) &&
              scope_choice(&scope, "flow", "none, rts-cts, dtr-dsr, xon-xoff", &flow);
    serial->parity = "NEO"[parity];
    serial->flow = (enum link_flow)flow;
    return ok;
}

static bool read_names(const struct layers *layers, struct description *description,
                       struct error *err)
{
    const struct scope scope = { layers, "instrument", 0, err };
    struct place title = scope_find(&scope, "title");
    int fahrenheit = false;

    description->title = alloc_string(title.entry ? title.entry->value : description->model);
    for (struct place at = scope_find(&scope, "identity"); at.entry; place_next(&at)) {
        description->identities =
            alloc_resize(description->identities, description->identity_count + 1, sizeof(char *));
        description->identities[description->identity_count++] = alloc_string(at.entry->value);
    }
    if (!description->identity_count) {
        struct place heading = scope_heading(&scope);
        error_set(err, ERROR_INPUT,
                  "nothing says how to recognize the instrument: the line \"identity\" is missing");
        error_remedy(err, "Under [instrument], give its reply to *IDN? with * for what varies: "
                          "identity = ACME,PS100,*");
        return place_blame(&heading, err);
    }

    bool ok = scope_choice(&scope, "temperature_unit", "C, F", &fahrenheit);
    description->fahrenheit = fahrenheit;
    return ok;
}

static bool read_dialects(const struct layers *layers, struct description *description,
                          struct error *err)
{
    static const char *const sections[LINK_KINDS] = {
        [LINK_SERIAL] = "serial", [LINK_TCP] = "tcp", [LINK_USBTMC] = "usbtmc"
    };
    struct dialect *dialects = description->dialects;

    for (size_t kind = 0; kind < LINK_KINDS; kind++) {
        const struct scope scope = { layers, sections[kind], 0, err };
        if (!compile_dialect(&scope, &dialects[kind]))
            return false;
        if ((dialects[kind].protocol == PROTOCOL_TEXT) != (dialects[0].protocol == PROTOCOL_TEXT)) {
            struct place place = scope_find(&scope, "protocol");
            error_set(err, ERROR_INPUT, "one description cannot mix text and Modbus");
            error_remedy(err, "Name the protocol under [instrument].");
            return place_blame(&place, err);
        }
    }
    return true;
}

/* Unless `outputs` says otherwise, the highest that has a section of its own. */
static int numbered_outputs(const struct layers *layers, const char *type)
{
    int highest = 1;

    for (size_t i = 0; i < layers->count; i++) {
        for (size_t j = 0; j < layers->files[i]->count; j++) {
            const struct ini_section *section = &layers->files[i]->sections[j];
            if (strcmp(section->type, type) == 0 && section->name[0] - '0' > highest)
                highest = section->name[0] - '0';
        }
    }
    return highest;
}

static bool read_roles(const struct layers *layers, struct description *description,
                       struct error *err)
{
    bool any = false;

    for (enum role role = 0; role < ROLE_COUNT; role++) {
        struct scope scope = { layers, model_role_name(role), 0, err };
        int count = numbered_outputs(layers, scope.type);
        if (!scope_heading(&scope).section)
            continue;
        if (!scope_integer(&scope, "outputs", 1, MAX_OUTPUTS, &count))
            return false;
        description->outputs[role] = alloc_array((size_t)count, sizeof(struct output_model));
        description->output_count[role] = count;
        for (scope.output = 1; scope.output <= count; scope.output++)
            if (!compile_output(&scope, description, role,
                                &description->outputs[role][scope.output - 1]))
                return false;
        any = true;
    }
    if (any)
        return true;
    error_set(err, ERROR_INPUT, "%s:1: the instrument has no role", layers->files[0]->name);
    return error_remedy(
        err, "Add a [load], [charger], [chamber], [voltmeter] or [thermometer] section.");
}

static struct description *build(const char *model, struct ini_file *file, const char *user_folder,
                                 struct error *err)
{
    struct layers layers;

    if (!file)
        return NULL;

    struct description *description = alloc_array(1, sizeof *description);
    description->model = alloc_string(model);
    bool ok = layers_read(&layers, file, user_folder, err) &&
              read_names(&layers, description, err) &&
              read_serial(&layers, &description->serial, err) &&
              read_dialects(&layers, description, err) && read_roles(&layers, description, err);
    layers_free(&layers);
    if (ok)
        return description;
    description_free(description);
    return NULL;
}

struct description *description_load(const char *model, const char *user_folder, struct error *err)
{
    return build(model, layers_find(model, user_folder, err), user_folder, err);
}

struct description *description_from_bytes(const char *model, const void *bytes, size_t length,
                                           struct error *err)
{
    return build(model, ini_from_bytes(model, bytes, length, INI_VERBATIM, err), NULL, err);
}

static void free_sequence(struct sequence *sequence)
{
    for (size_t i = 0; i < sequence->count; i++)
        command_free(&sequence->commands[i]);
    free(sequence->commands);
}

static void free_dialect(struct dialect *dialect)
{
    free_sequence(&dialect->wake);
    free_sequence(&dialect->identify);
    free_sequence(&dialect->sign_of_life);
    free_sequence(&dialect->connect);
    free_sequence(&dialect->keep);
    free_sequence(&dialect->errors);
    pattern_free(&dialect->acknowledgement);
    free(dialect->refusal);
}

void description_free(struct description *description)
{
    if (!description)
        return;
    for (size_t kind = 0; kind < LINK_KINDS; kind++)
        free_dialect(&description->dialects[kind]);
    for (enum role role = 0; role < ROLE_COUNT; role++) {
        for (int i = 0; i < description->output_count[role]; i++)
            for (size_t script = 0; script < SCRIPT_COUNT; script++)
                free_sequence(&description->outputs[role][i].scripts[script]);
        free(description->outputs[role]);
    }
    for (size_t i = 0; i < description->identity_count; i++)
        free(description->identities[i]);
    free(description->identities);
    free(description->model);
    free(description->title);
    free(description);
}

struct serial_settings description_serial(const struct description *description)
{
    return description->serial;
}

const struct output_model *model_output(const struct description *description, enum role role,
                                        int output)
{
    if (output < 1 || output > description->output_count[role])
        return NULL;
    return &description->outputs[role][output - 1];
}

bool description_capability(const struct description *description, enum role role, int output,
                            struct capability *capability)
{
    const struct output_model *model = model_output(description, role, output);

    if (model)
        *capability = model->can;
    return model != NULL;
}

bool model_wildcard(const char *pattern, const char *text)
{
    return fnmatch(pattern, text, FNM_NOESCAPE | FNM_CASEFOLD) == 0;
}

bool model_answers_to(const struct description *description, const char *identity)
{
    for (size_t i = 0; *identity && i < description->identity_count; i++)
        if (model_wildcard(description->identities[i], identity))
            return true;
    return false;
}

double model_pause(const struct dialect *dialect, const struct command *command)
{
    if (!isnan(command->pause))
        return command->pause;
    return command->is_query ? dialect->query_pause : dialect->setter_pause;
}
