/* Changes to a DS2761's registers and SRAM, and the repair of what a stray write has hit.
 * One wrong address bit is enough to swap the protection register, the ACR, the SRAM and the
 * shadow RAM for one another, or to arm the lock. */
#include <math.h>
#include <stdlib.h>
#include <string.h>

#include "drivers/onewire/ds2761_steps.h"

enum { MAX_CORRECTIONS = 8, MAX_TOKEN_ATTEMPTS = 4, MAX_TOKEN_PASSES = 8 };

/* At full scale, 64 mV. */
#define ACR_COUNTS_PER_SECOND 2.9

/* Assumed: the delays of the protector are not documented. */
#define INRUSH_TIME 0.05

#define TRY_ANOTHER_PACK "Check that the pack holds a DS2761, and try another one."

void ds2761_keep_registers(struct ds2761 *monitor)
{
    struct progress *progress = &monitor->progress;

    progress->enables =
        monitor->owes_enables ? monitor->owed_enables : progress->seen[AT_PROTECTION] & FET_ENABLES;
    progress->flags = progress->seen[AT_PROTECTION] & FAULT_FLAGS;
    progress->pio_released = progress->pio_high;
    progress->acr = chip_word(progress->seen, AT_ACR);
    progress->acr_known = progress->acr_steady;
    progress->acr_time = clock_now(monitor->clock);
    progress->clearings_left = progress->corrections = progress->acr_writes = progress->attempts =
        0;
    progress->last_corrected = -1;
    progress->sets_acr = progress->astray = false;
}

static void settle(struct ds2761 *monitor);

static void check_correction(struct ds2761 *monitor)
{
    ds2761_survey(monitor, SURVEY_REGISTERS, settle);
}

static void correct(struct ds2761 *monitor, uint8_t address, const uint8_t *bytes, size_t length)
{
    struct progress *progress = &monitor->progress;

    progress->astray |= address == progress->last_corrected;
    progress->last_corrected = address;
    if (++progress->corrections <= MAX_CORRECTIONS)
        ds2761_write(monitor, address, bytes, length, check_correction);
    else
        ds2761_fail_on_chip(monitor,
                            address == AT_ACR
                                ? "does not keep the value written to its ACR (charge counter)"
                                : "does not keep what is written to its registers",
                            TRY_ANOTHER_PACK);
}

/* Whether writing 1 to a flag sets it is not documented, so flags are written as they were read.
 * A flag that survives two clearings stands for a fault that is still there. */
static bool settle_protection(struct ds2761 *monitor)
{
    struct progress *progress = &monitor->progress;
    uint8_t seen = progress->seen[AT_PROTECTION];
    bool clears = progress->clearings_left > 0 && (seen & FAULT_FLAGS);

    if (clears) {
        progress->clearings_left--;
    } else {
        progress->clearings_left = 0;
        progress->flags |= seen & FAULT_FLAGS;
        monitor->lost_flags |= progress->flags & ~seen;
    }
    if (!clears && (seen & FET_ENABLES) == progress->enables)
        return true;

    uint8_t value = progress->flags | progress->enables;
    correct(monitor, AT_PROTECTION, &value, 1);
    return false;
}

static bool acr_was_hit(struct ds2761 *monitor, int difference)
{
    const struct progress *progress = &monitor->progress;
    double elapsed = clock_now(monitor->clock) - progress->acr_time;

    return progress->astray && progress->acr_known && progress->acr_steady &&
           difference > 1 + ceil(ACR_COUNTS_PER_SECOND * elapsed);
}

/* The chip goes on counting. Corruption does not repeat itself, so a small difference that
 * comes back after each write is that count. */
static bool settle_acr(struct ds2761 *monitor)
{
    static const int tolerance[] = { 0, 0, 1, 2, 8 };
    struct progress *progress = &monitor->progress;
    int difference = abs(chip_word(progress->seen, AT_ACR) - progress->acr);

    progress->sets_acr |= acr_was_hit(monitor, difference);
    if (!progress->sets_acr ||
        difference <= tolerance[progress->acr_writes < 4 ? progress->acr_writes : 4]) {
        progress->sets_acr = false;
        return true;
    }

    uint8_t bytes[2] = { (uint8_t)((unsigned)progress->acr >> 8), (uint8_t)progress->acr };
    progress->acr_writes++;
    correct(monitor, AT_ACR, bytes, sizeof bytes);
    return false;
}

static void settle(struct ds2761 *monitor)
{
    static const uint8_t disarmed = 0, released = SPECIAL_PS | SPECIAL_PIO;
    struct progress *progress = &monitor->progress;

    if (!settle_protection(monitor))
        return;
    if (progress->seen[AT_EEPROM_CONTROL] & EEPROM_LOCK_ARMED) {
        correct(monitor, AT_EEPROM_CONTROL, &disarmed, 1);
    } else if (progress->astray && progress->pio_released && !progress->pio_high) {
        /* Once only: something else may be pulling the pin low. */
        progress->pio_released = false;
        correct(monitor, AT_SPECIAL, &released, 1);
    } else if (settle_acr(monitor)) {
        monitor->owes_enables = false;
        progress->corrections = 0;
        progress->last_corrected = -1;
        progress->after_settling(monitor);
    }
}

void ds2761_settle(struct ds2761 *monitor, ds2761_step *then)
{
    monitor->progress.after_settling = then;
    settle(monitor);
}

/* Closing onto a supply's output capacitor may look like a short circuit. That is forgiven only if
 * the protector has let go again; onto a real short, it keeps the FET open. */
static void forgive_inrush(struct ds2761 *monitor)
{
    struct progress *progress = &monitor->progress;

    if ((progress->seen[AT_PROTECTION] & (DS2761_DOC | DS2761_DC)) == DS2761_DOC) {
        progress->flags =
            (progress->flags | progress->seen[AT_PROTECTION]) & FAULT_FLAGS & ~DS2761_DOC;
        progress->clearings_left = 1;
    }
    ds2761_settle(monitor, ds2761_succeed);
}

static void look_for_inrush(struct ds2761 *monitor)
{
    ds2761_survey(monitor, SURVEY_REGISTERS, forgive_inrush);
}

static void wait_out_inrush(struct ds2761 *monitor)
{
    ds2761_pause(monitor, INRUSH_TIME, look_for_inrush);
}

static void change_fets(struct ds2761 *monitor)
{
    struct progress *progress = &monitor->progress;

    ds2761_keep_registers(monitor);
    progress->enables = monitor->request->conduct ? FET_ENABLES : 0;
    if (monitor->request->clear_flags) {
        monitor->over_current_cleared |=
            (progress->flags | monitor->lost_flags) & OVER_CURRENT_FLAGS;
        progress->clearings_left = 2;
        progress->flags = monitor->lost_flags = 0;
    }

    bool closes = progress->enables & ~progress->seen[AT_PROTECTION] & DS2761_DE;
    bool flagged = (progress->flags | monitor->lost_flags) & DS2761_DOC;
    ds2761_settle(monitor, closes && !flagged ? wait_out_inrush : ds2761_succeed);
}

void ds2761_set_fets(struct ds2761 *monitor)
{
    /* Even if this request fails, an older debt must not undo it. */
    monitor->owes_enables &= !monitor->request->conduct;
    monitor->owed_enables = 0;
    ds2761_survey(monitor, SURVEY_REGISTERS, change_fets);
}

static void change_acr(struct ds2761 *monitor)
{
    double counts = round(monitor->request->acr / monitor->ampere_hours_per_count);

    if (!(counts >= INT16_MIN && counts <= INT16_MAX)) {
        ds2761_refuse(monitor, "cannot hold that much charge in its ACR (charge counter)",
                      "Use a smaller sense resistor for a cell of this size.");
        return;
    }
    ds2761_keep_registers(monitor);
    monitor->progress.acr = (int)counts;
    monitor->progress.sets_acr = true;
    ds2761_settle(monitor, ds2761_succeed);
}

void ds2761_write_acr(struct ds2761 *monitor)
{
    ds2761_survey(monitor, SURVEY_REGISTERS, change_acr);
}

static uint32_t token_at(const uint8_t *bytes)
{
    return (uint32_t)bytes[0] << 24 | bytes[1] << 16 | bytes[2] << 8 | bytes[3];
}

static void send_token(struct ds2761 *monitor);

static void settle_and_succeed(struct ds2761 *monitor)
{
    ds2761_settle(monitor, ds2761_succeed);
}

static void settle_and_resend_token(struct ds2761 *monitor)
{
    ds2761_settle(monitor, send_token);
}

static void compare_token(struct ds2761 *monitor)
{
    bool kept = token_at(chip_reply(monitor)) == monitor->request->token;

    monitor->progress.astray |= !kept;
    ds2761_survey(monitor, SURVEY_REGISTERS, kept ? settle_and_succeed : settle_and_resend_token);
}

static void read_token_back(struct ds2761 *monitor)
{
    ds2761_read(monitor, AT_TOKEN, TOKEN_SIZE, compare_token);
}

static void send_token(struct ds2761 *monitor)
{
    uint32_t token = monitor->request->token;
    uint8_t bytes[TOKEN_SIZE] = { token >> 24, token >> 16, token >> 8, token };

    if (++monitor->progress.attempts <= MAX_TOKEN_ATTEMPTS)
        ds2761_write(monitor, AT_TOKEN, bytes, sizeof bytes, read_token_back);
    else
        ds2761_fail_on_chip(monitor, "does not keep what is written to its SRAM", TRY_ANOTHER_PACK);
}

static void keep_registers_and_send_token(struct ds2761 *monitor)
{
    ds2761_keep_registers(monitor);
    send_token(monitor);
}

void ds2761_write_token(struct ds2761 *monitor)
{
    ds2761_survey(monitor, SURVEY_REGISTERS, keep_registers_and_send_token);
}

static void read_token(struct ds2761 *monitor);

/* An absent pack reads as all ones, so such a pass counts only if the pack answers after it. */
static void end_token_pass(struct ds2761 *monitor)
{
    uint32_t former = token_at(chip_reply(monitor));
    uint32_t token = token_at(chip_reply(monitor) + AT_TOKEN - AT_FORMER_TOKEN);
    bool agreed = monitor->progress.attempts > 0 && token == monitor->request->token &&
                  former == monitor->request->former_token;
    ds2761_step *then = agreed ? ds2761_succeed : read_token;

    monitor->request->token = token;
    monitor->request->former_token = former;
    if (!agreed && ++monitor->progress.attempts == MAX_TOKEN_PASSES)
        ds2761_fail_on_bus(monitor, WIRE_GARBLED);
    else if (token == UINT32_MAX)
        ds2761_read(monitor, AT_PROTECTION, AT_ACR + 2, then);
    else
        then(monitor);
}

static void read_token(struct ds2761 *monitor)
{
    ds2761_read(monitor, AT_FORMER_TOKEN, AT_TOKEN + TOKEN_SIZE - AT_FORMER_TOKEN, end_token_pass);
}

void ds2761_read_token(struct ds2761 *monitor)
{
    monitor->progress.attempts = 0;
    read_token(monitor);
}
