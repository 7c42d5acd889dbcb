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

#define TRY_ANOTHER_PACK "Check that the pack holds a DS2761, and try another one."

void job_keep_registers(struct ds2761 *monitor)
{
    struct job *job = &monitor->job;

    job->enables =
        monitor->owes_enables ? monitor->owed_enables : job->seen[AT_PROTECTION] & FET_ENABLES;
    job->flags = job->seen[AT_PROTECTION] & FAULT_FLAGS;
    job->pio_released = job->pio_high;
    job->acr = chip_word(job->seen, AT_ACR);
    job->acr_known = job->acr_steady;
    job->acr_time = clock_now(monitor->clock);
    job->clearings_left = job->corrections = job->acr_writes = job->attempts = 0;
    job->last_corrected = -1;
    job->sets_acr = job->astray = false;
}

static void settle(struct ds2761 *monitor);

static void check_correction(struct ds2761 *monitor)
{
    job_survey(monitor, SURVEY_REGISTERS, settle);
}

static void correct(struct ds2761 *monitor, uint8_t address, const uint8_t *bytes, size_t length)
{
    struct job *job = &monitor->job;

    job->astray |= address == job->last_corrected;
    job->last_corrected = address;
    if (++job->corrections <= MAX_CORRECTIONS)
        job_write(monitor, address, bytes, length, check_correction);
    else
        job_disobeyed(monitor,
                      address == AT_ACR ? "does not keep the value written to its ACR"
                                        : "does not keep what is written to its registers",
                      TRY_ANOTHER_PACK);
}

/* Whether writing 1 to a flag sets it is not documented, so flags are written as they were read.
 * A flag that survives two clearings stands for a fault that is still there. */
static bool settle_protection(struct ds2761 *monitor)
{
    struct job *job = &monitor->job;
    uint8_t seen = job->seen[AT_PROTECTION];
    bool clears = job->clearings_left > 0 && (seen & FAULT_FLAGS);

    if (clears) {
        job->clearings_left--;
    } else {
        job->clearings_left = 0;
        job->flags |= seen & FAULT_FLAGS;
        monitor->lost_flags |= job->flags & ~seen;
    }
    if (!clears && (seen & FET_ENABLES) == job->enables)
        return true;

    uint8_t value = job->flags | job->enables;
    correct(monitor, AT_PROTECTION, &value, 1);
    return false;
}

static bool acr_was_hit(struct ds2761 *monitor, int difference)
{
    const struct job *job = &monitor->job;
    double elapsed = clock_now(monitor->clock) - job->acr_time;

    return job->astray && job->acr_known && job->acr_steady &&
           difference > 1 + ceil(ACR_COUNTS_PER_SECOND * elapsed);
}

/* The chip goes on counting. Corruption does not repeat itself, so a small difference that
 * comes back after each write is that count. */
static bool settle_acr(struct ds2761 *monitor)
{
    static const int tolerance[] = { 0, 0, 1, 2, 8 };
    struct job *job = &monitor->job;
    int difference = abs(chip_word(job->seen, AT_ACR) - job->acr);

    job->sets_acr |= acr_was_hit(monitor, difference);
    if (!job->sets_acr || difference <= tolerance[job->acr_writes < 4 ? job->acr_writes : 4]) {
        job->sets_acr = false;
        return true;
    }

    uint8_t bytes[2] = { (uint8_t)((unsigned)job->acr >> 8), (uint8_t)job->acr };
    job->acr_writes++;
    correct(monitor, AT_ACR, bytes, sizeof bytes);
    return false;
}

static void settle(struct ds2761 *monitor)
{
    static const uint8_t disarmed = 0, released = SPECIAL_PS | SPECIAL_PIO;
    struct job *job = &monitor->job;

    if (!settle_protection(monitor))
        return;
    if (job->seen[AT_EEPROM_CONTROL] & EEPROM_LOCK_ARMED) {
        correct(monitor, AT_EEPROM_CONTROL, &disarmed, 1);
    } else if (job->astray && job->pio_released && !job->pio_high) {
        /* Once only: something else may be pulling the pin low. */
        job->pio_released = false;
        correct(monitor, AT_SPECIAL, &released, 1);
    } else if (settle_acr(monitor)) {
        monitor->owes_enables = false;
        job->corrections = 0;
        job->last_corrected = -1;
        job->after_settling(monitor);
    }
}

void job_settle(struct ds2761 *monitor, job_step *then)
{
    monitor->job.after_settling = then;
    settle(monitor);
}

static void change_fets(struct ds2761 *monitor)
{
    struct job *job = &monitor->job;

    job_keep_registers(monitor);
    job->enables = monitor->request->conduct ? FET_ENABLES : 0;
    if (monitor->request->clear_flags) {
        job->clearings_left = 2;
        job->flags = monitor->lost_flags = 0;
    }
    job_settle(monitor, job_succeed);
}

void job_set_fets(struct ds2761 *monitor)
{
    /* Even if this request fails, an older debt must not undo it. */
    monitor->owes_enables &= !monitor->request->conduct;
    monitor->owed_enables = 0;
    job_survey(monitor, SURVEY_REGISTERS, change_fets);
}

static void change_acr(struct ds2761 *monitor)
{
    double counts = round(monitor->request->acr / monitor->ampere_hours_per_count);

    if (!(counts >= INT16_MIN && counts <= INT16_MAX)) {
        job_refuse(monitor, "cannot hold that much charge in its ACR",
                   "Use a smaller sense resistor for a cell of this size.");
        return;
    }
    job_keep_registers(monitor);
    monitor->job.acr = (int)counts;
    monitor->job.sets_acr = true;
    job_settle(monitor, job_succeed);
}

void job_write_acr(struct ds2761 *monitor)
{
    job_survey(monitor, SURVEY_REGISTERS, change_acr);
}

static uint32_t token_read(const struct ds2761 *monitor)
{
    const uint8_t *bytes = job_data(monitor);

    return (uint32_t)bytes[0] << 24 | bytes[1] << 16 | bytes[2] << 8 | bytes[3];
}

static void send_token(struct ds2761 *monitor);

static void settle_and_succeed(struct ds2761 *monitor)
{
    job_settle(monitor, job_succeed);
}

static void settle_and_resend_token(struct ds2761 *monitor)
{
    job_settle(monitor, send_token);
}

static void compare_token(struct ds2761 *monitor)
{
    bool kept = token_read(monitor) == monitor->request->token;

    monitor->job.astray |= !kept;
    job_survey(monitor, SURVEY_REGISTERS, kept ? settle_and_succeed : settle_and_resend_token);
}

static void read_token_back(struct ds2761 *monitor)
{
    job_read(monitor, AT_SRAM, TOKEN_SIZE, compare_token);
}

static void send_token(struct ds2761 *monitor)
{
    uint32_t token = monitor->request->token;
    uint8_t bytes[TOKEN_SIZE] = { token >> 24, token >> 16, token >> 8, token };

    if (++monitor->job.attempts <= MAX_TOKEN_ATTEMPTS)
        job_write(monitor, AT_SRAM, bytes, sizeof bytes, read_token_back);
    else
        job_disobeyed(monitor, "does not keep what is written to its SRAM", TRY_ANOTHER_PACK);
}

static void keep_registers_and_send_token(struct ds2761 *monitor)
{
    job_keep_registers(monitor);
    send_token(monitor);
}

void job_write_token(struct ds2761 *monitor)
{
    job_survey(monitor, SURVEY_REGISTERS, keep_registers_and_send_token);
}

static void read_token(struct ds2761 *monitor);

/* An absent pack reads as all ones, so such a pass counts only if the pack answers after it. */
static void end_token_pass(struct ds2761 *monitor)
{
    uint32_t token = token_read(monitor);
    bool agreed = monitor->job.attempts > 0 && token == monitor->request->token;
    job_step *then = agreed ? job_succeed : read_token;

    monitor->request->token = token;
    if (!agreed && ++monitor->job.attempts == MAX_TOKEN_PASSES)
        job_fail_on_bus(monitor, WIRE_GARBLED);
    else if (token == UINT32_MAX)
        job_read(monitor, AT_PROTECTION, AT_ACR + 2, then);
    else
        then(monitor);
}

static void read_token(struct ds2761 *monitor)
{
    job_read(monitor, AT_SRAM, TOKEN_SIZE, end_token_pass);
}

void job_read_token(struct ds2761 *monitor)
{
    monitor->job.attempts = 0;
    read_token(monitor);
}
