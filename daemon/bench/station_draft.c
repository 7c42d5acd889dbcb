/* The text of a new station file. */
#include <string.h>

#include "daemon/bench/discovery.h"
#include "drivers/instrument/model.h"

enum { NAME_SIZE = 32 };

/* What the first channel gets: the first that was found for each key, or "". */
struct draft {
    struct text *out;
    int instruments[ROLE_COUNT], adapters;
    char roles[ROLE_COUNT][NAME_SIZE], monitor[NAME_SIZE];
    char pack[ROM_TEXT_SIZE], thermometer_rom[ROM_TEXT_SIZE];
};

static bool has_role(const struct description *description, enum role role)
{
    return model_output(description, role, 1) != NULL;
}

static void add_serial_settings(struct text *out, const struct identified *found)
{
    const struct serial_settings usual = description_serial(found->description),
                                 *used = &found->serial;

    if (used->baud != usual.baud)
        text_addf(out, "baud = %d\n", used->baud);
    if (used->data_bits != usual.data_bits || used->parity != usual.parity)
        text_addf(out, "framing = %d%c%d\n", used->data_bits, used->parity, used->stop_bits);
}

/* A source meter is both load and charger, but a multimeter does one job at a time. */
static void add_instrument(struct draft *draft, const struct finding *finding)
{
    const struct identified *found = &finding->instrument;
    enum role first = 0;
    char name[NAME_SIZE];

    while (first + 1 < ROLE_COUNT && !has_role(found->description, first))
        first++;
    text_print(name, sizeof name, "%s%d", model_role_name(first), ++draft->instruments[first]);
    for (enum role role = first; role < ROLE_COUNT; role++)
        if (has_role(found->description, role) && !draft->roles[role][0] &&
            (role == first || role == ROLE_CHARGER))
            memcpy(draft->roles[role], name, sizeof name);
    text_addf(draft->out, "\n# It calls itself %s\n", found->identity);
    if (found->other_models[0])
        text_addf(draft->out, "# CHECK the model, since these answer alike:%s\n",
                  found->other_models);
    text_addf(draft->out, "[instrument %s]\nmodel = %s\nlink = %s\n", name, found->model,
              finding->link);
    if (link_kind_of(finding->link) == LINK_SERIAL)
        add_serial_settings(draft->out, found);
}

static int count_family(const struct finding *finding, uint8_t family, char first[ROM_TEXT_SIZE])
{
    int count = 0;

    for (int i = 0; i < finding->rom_count; i++)
        if (finding->roms[i].bytes[0] == family && count++ == 0)
            rom_format(&finding->roms[i], first);
    return count;
}

/* A device that is alone of its kind is not named, so that the next pack needs no new file. */
static void offer(const struct finding *finding, uint8_t family, const char *adapter,
                  char key[NAME_SIZE], char rom[ROM_TEXT_SIZE])
{
    char first[ROM_TEXT_SIZE];
    int count = count_family(finding, family, first);

    if (key[0] || count == 0)
        return;
    text_print(key, NAME_SIZE, "%s", adapter);
    text_print(rom, ROM_TEXT_SIZE, "%s", count > 1 ? first : "");
}

static void add_adapter(struct draft *draft, const struct finding *finding)
{
    bool usb = finding->sought == SOUGHT_DS2490;
    char name[NAME_SIZE], rom[ROM_TEXT_SIZE];

    text_print(name, sizeof name, "wire%d", ++draft->adapters);
    text_addf(draft->out, "\n");
    if (finding->err.cause[0])
        text_addf(draft->out, "# %s\n# %s\n", finding->err.cause, finding->err.remedy);
    for (int i = 0; i < finding->rom_count; i++) {
        rom_format(&finding->roms[i], rom);
        text_addf(draft->out, "# On its bus: %s, %s\n", rom, rom_family_name(&finding->roms[i]));
    }
    text_addf(draft->out, "[instrument %s]\nmodel = %s\n", name, usb ? "ds2490" : "ds2480b");
    if (usb && count_family(finding, FAMILY_ID_CHIP, rom))
        text_addf(draft->out, "link = usb:%s\n", rom);
    else
        text_addf(draft->out, "link = %s\n", finding->link);
    offer(finding, FAMILY_DS2761, name, draft->monitor, draft->pack);
    offer(finding, FAMILY_DS18B20, name, draft->roles[ROLE_THERMOMETER], draft->thermometer_rom);
}

static void add_unusable(struct text *out, const struct finding *finding)
{
    if (finding->err.cause[0])
        text_addf(out, "\n# Not found: %s\n# %s\n", finding->err.cause, finding->err.remedy);
    else
        text_addf(out,
                  "\n# No description is shipped for %s\n"
                  "# To write one, see cellbench-instrument(5).\n"
                  "# [instrument NAME]\n# model = MODEL\n# link = %s\n",
                  finding->instrument.identity, finding->link);
}

static void add_key(struct text *out, const char *key, const char *value)
{
    if (*value)
        text_addf(out, "%s = %s\n", key, value);
}

static void add_channel(const struct draft *draft)
{
    struct text *out = draft->out;

    text_addf(
        out,
        "\n# A GUESS: nothing shows how the bench is wired. Check each line against the cables.\n"
        "# For another output than the first, write it as in charger1:2.\n[channel 1]\n");
    if (!draft->roles[ROLE_LOAD][0])
        text_addf(out, "# A channel needs a load, and none was found.\n# load = NAME\n");
    for (enum role role = 0; role < ROLE_COUNT; role++)
        add_key(out, model_role_name(role), draft->roles[role]);
    add_key(out, "thermometer_rom", draft->thermometer_rom);
    add_key(out, "monitor", draft->monitor);
    add_key(out, "pack", draft->pack);
    if (draft->monitor[0])
        text_addf(out, "# The pack's sense resistor cannot be read from it. The internal one is:\n"
                       "# sense_resistor = 25 mOhm\n");
}

void station_draft(struct text *out, const struct finding *findings, size_t count)
{
    struct draft draft = { .out = out };

    for (const struct finding *each = findings; each < findings + count; each++) {
        if (each->is_adapter)
            add_adapter(&draft, each);
        else if (each->instrument.description)
            add_instrument(&draft, each);
        else
            add_unusable(out, each);
    }
    add_channel(&draft);
}
