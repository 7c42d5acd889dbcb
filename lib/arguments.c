#include "lib/arguments.h"

#include <ctype.h>
#include <stdlib.h>
#include <string.h>

#include "lib/alloc.h"
#include "lib/spelling.h"

struct setting {
    const char *name, *value;
};

struct cli_args {
    const char **operands;
    struct setting *settings;
    int operand_count, setting_count;
};

struct parser {
    const char *usage;
    const struct cli_option *lists[2];
    char **next, **end;
};

enum { MAX_OPTIONS = 63 };

static const struct cli_option *find_option(const struct parser *parser, const char *word,
                                            struct error *err)
{
    size_t dashes = word[1] == '-' ? 2 : 1, count = 0;
    char typed[64], forms[MAX_OPTIONS][sizeof typed];
    const char *known[MAX_OPTIONS + 1] = { NULL };

    snprintf(typed, sizeof typed, "%.*s", (int)strcspn(word, "="), word);
    for (size_t i = 0; i < COUNT_OF(parser->lists); i++)
        for (const struct cli_option *option = parser->lists[i]; option && option->name; option++) {
            if (dashes == 2 && strcmp(option->name, typed + dashes) == 0)
                return option;
            if (count < MAX_OPTIONS) {
                snprintf(forms[count], sizeof forms[count], "--%s", option->name);
                known[count] = forms[count];
                count++;
            }
        }
    error_set(err, ERROR_INPUT, "%s has no option %s", parser->usage, typed);
    spelling_suggest(err, typed, known);
    return NULL;
}

static bool take_option(struct parser *parser, const char *word, struct cli_args *args,
                        struct error *err)
{
    const struct cli_option *option = find_option(parser, word, err);
    const char *equals = strchr(word, '=');
    const char *value = equals ? equals + 1 : "";

    if (!option)
        return false;
    if (!option->value && equals)
        return error_set(err, ERROR_INPUT, "--%s takes no value", option->name);
    if (option->value && !equals) {
        if (parser->next == parser->end || strncmp(*parser->next, "--", 2) == 0) {
            error_set(err, ERROR_INPUT, "--%s needs a value", option->name);
            return error_remedy(err, "Write --%s %s.", option->name, option->value);
        }
        value = *parser->next++;
    }
    args->settings[args->setting_count++] = (struct setting){ option->name, value };
    return true;
}

/* A lone dash and a negative number are operands. */
static bool is_option(const char *word)
{
    return word[0] == '-' && word[1] && !isdigit((unsigned char)word[1]);
}

struct cli_args *arguments_parse(const char *usage, const struct cli_option *options,
                                 const struct cli_option *more_options, int count, char **words,
                                 struct error *err)
{
    struct parser parser = { usage, { options, more_options }, words, words + count };
    struct cli_args *args = alloc_array(1, sizeof *args);
    bool options_ended = false;

    args->operands = alloc_array((size_t)count + 1, sizeof *args->operands);
    args->settings = alloc_array((size_t)count + 1, sizeof *args->settings);
    while (parser.next < parser.end) {
        const char *word = *parser.next++;

        if (options_ended || !is_option(word)) {
            args->operands[args->operand_count++] = word;
        } else if (strcmp(word, "--") == 0) {
            options_ended = true;
        } else if (!take_option(&parser, word, args, err)) {
            arguments_free(args);
            return NULL;
        }
    }
    return args;
}

void arguments_free(struct cli_args *args)
{
    free(args->operands);
    free(args->settings);
    free(args);
}

bool arguments_ask_for_help(int count, char **words)
{
    for (int i = 0; i < count && strcmp(words[i], "--") != 0; i++)
        if (strcmp(words[i], "--help") == 0 || strcmp(words[i], "-h") == 0)
            return true;
    return false;
}

void arguments_print_options(FILE *out, const struct cli_option *options)
{
    for (; options && options->name; options++) {
        char form[128];

        snprintf(form, sizeof form, "--%s %s", options->name, options->value ? options->value : "");
        fprintf(out, "  %-24s %s\n", form, options->help);
    }
}

int cli_operand_count(const struct cli_args *args)
{
    return args->operand_count;
}

const char *cli_operand(const struct cli_args *args, int index)
{
    return index < args->operand_count ? args->operands[index] : NULL;
}

const char *cli_nth_value(const struct cli_args *args, const char *name, int n)
{
    for (int i = 0; i < args->setting_count; i++)
        if (strcmp(args->settings[i].name, name) == 0 && n-- == 0)
            return args->settings[i].value;
    return NULL;
}

const char *cli_value(const struct cli_args *args, const char *name)
{
    for (int i = args->setting_count - 1; i >= 0; i--)
        if (strcmp(args->settings[i].name, name) == 0)
            return args->settings[i].value;
    return NULL;
}

const char *cli_socket(const struct cli_args *args)
{
    const char *path = cli_value(args, "socket");

    if (!path)
        path = getenv("CELLBENCH_SOCKET");
    return path && *path ? path : DEFAULT_SOCKET;
}
