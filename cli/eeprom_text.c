#include "cli/eeprom_text.h"

#include "analysis/export/eeprom_json.h"
#include "analysis/export/result_text.h"
#include "cli/client.h"
#include "cli/progress.h"

static void print_row(const char *title, const struct eeprom_image *image, int from,
                      const struct eeprom_image *except)
{
    printf("  %02X %s ", EEPROM_START + from, title);
    for (int i = from; i < from + EEPROM_SIZE / 2; i++)
        if (except && image->bytes[i] == except->bytes[i])
            fputs(" ..", stdout);
        else
            printf(" %02X", image->bytes[i]);
    putchar('\n');
}

static void print_change(const json_t *reply)
{
    struct eeprom_image before, after;
    int changed = 0;

    if (!eeprom_image_parse(string_in(json_object_get(reply, "before"), "eeprom"), &before) ||
        !eeprom_image_parse(string_in(reply, "eeprom"), &after))
        return;
    for (int i = 0; i < EEPROM_SIZE; i++)
        changed += before.bytes[i] != after.bytes[i];
    printf(field_flag(reply, "dry_run") ? "\nBytes that would change: %d. Nothing was written.\n"
                                        : "\nBytes changed and read back: %d.\n",
           changed);
    for (int from = 0; changed && from < EEPROM_SIZE; from += EEPROM_SIZE / 2) {
        print_row("old", &before, from, NULL);
        print_row("new", &after, from, &before);
    }
}

static void print_list(const char *title, const json_t *sentences)
{
    for (size_t i = 0; i < json_array_size(sentences); i++)
        printf("%s: %s\n", title, json_string_value(json_array_get(sentences, i)));
}

void pack_reply_print(const json_t *reply)
{
    printf("Pack %s on channel %s%s\n", string_in(reply, "pack"), string_in(reply, "channel"),
           field_flag(reply, "dry_run") ? ", as it would be" : "");
    eeprom_print(stdout, reply);
    print_change(reply);
    print_list("Warning", json_object_get(reply, "warnings"));
    print_list(field_flag(reply, "dry_run") ? "Needs --force" : "Written although",
               json_object_get(reply, "objections"));
    if (pack_needs_sync(reply) && !field_flag(reply, "dry_run"))
        puts("The pack's count is not synchronized, so the charge that it shows is wrong.\n"
             "'cellbench eeprom sync' charges it to full and sets the count.");
}

void sync_reply_print(const json_t *reply)
{
    print_list("Warning", json_object_get(reply, "warnings"));
    printf(
        "Run %lld charges the pack and then sets its count. Leave it connected: that takes up to "
        "about %s.\n",
        field_run(reply), duration_format(number_in(reply, "duration_s")).text);
}

bool pack_needs_sync(const json_t *reply)
{
    return json_is_false(json_object_get(reply, "synchronized"));
}
