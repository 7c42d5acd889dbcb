/* Reading and programming a DS2761's EEPROM through its shadow RAM.
 *
 * A copy is sent only straight after both blocks of the shadow were seen to be right, because one
 * wrong bit in its address copies the other block. */
#include <string.h>

#include "drivers/onewire/ds2761_steps.h"

enum { BLOCKS = EEPROM_SIZE / BLOCK_SIZE, MAX_ATTEMPTS = 6 };

#define COPY_TIME 0.01

static void recall(struct ds2761 *monitor);

static bool block_differs(const struct job *job, int block)
{
    return memcmp(job->stored + block * BLOCK_SIZE, job->target + block * BLOCK_SIZE, BLOCK_SIZE) !=
           0;
}

static void settle_and_recall(struct ds2761 *monitor)
{
    job_settle(monitor, recall);
}

static void check_copy_has_ended(struct ds2761 *monitor)
{
    job_survey(monitor, SURVEY_REGISTERS, settle_and_recall);
}

static void wait_for_copy(struct ds2761 *monitor)
{
    job_pause(monitor, COPY_TIME, check_copy_has_ended);
}

static void copy_if_right(struct ds2761 *monitor)
{
    struct job *job = &monitor->job;
    int start = job->block * BLOCK_SIZE;
    uint8_t expected[EEPROM_SIZE];

    memcpy(expected, job->stored, EEPROM_SIZE);
    memcpy(expected + start, job->target + start, BLOCK_SIZE);
    if (memcmp(job->seen + EEPROM_START, expected, EEPROM_SIZE) == 0 &&
        !(job->seen[AT_EEPROM_CONTROL] & EEPROM_LOCK_ARMED)) {
        job_command(monitor, CHIP_COPY, EEPROM_START + start, wait_for_copy);
    } else {
        job->astray = true;
        settle_and_recall(monitor);
    }
}

static void compare_shadow(struct ds2761 *monitor)
{
    job_survey(monitor, SURVEY_SHADOW, copy_if_right);
}

static void write_shadow(struct ds2761 *monitor)
{
    struct job *job = &monitor->job;
    int first = job->block * BLOCK_SIZE, last = first + BLOCK_SIZE - 1;

    while (job->stored[first] == job->target[first])
        first++;
    while (job->stored[last] == job->target[last])
        last--;
    job_write(monitor, EEPROM_START + first, job->target + first, last - first + 1, compare_shadow);
}

/* Both blocks are checked first, so that a lock never leaves half a table. */
static bool refuse_locked_blocks(struct ds2761 *monitor)
{
    static const char *const locked[BLOCKS] = { "has EEPROM block 0 (0x20 to 0x2F) locked",
                                                "has EEPROM block 1 (0x30 to 0x3F) locked" };

    for (int block = 0; block < BLOCKS; block++) {
        if (block_differs(&monitor->job, block) &&
            monitor->job.seen[AT_EEPROM_CONTROL] >> block & 1) {
            job_refuse(monitor, locked[block], "A lock is permanent: use another pack.");
            return true;
        }
    }
    return false;
}

static void program_next_block(struct ds2761 *monitor)
{
    struct job *job = &monitor->job;

    memcpy(monitor->request->eeprom, job->stored, EEPROM_SIZE);
    if (refuse_locked_blocks(monitor))
        return;
    for (job->block = 0; job->block < BLOCKS && !block_differs(job, job->block);)
        job->block++;

    if (job->block == BLOCKS)
        job_succeed(monitor);
    else if (++job->attempts <= MAX_ATTEMPTS)
        write_shadow(monitor);
    else
        job_disobeyed(monitor, "does not keep what is written to its EEPROM",
                      "Check the cell's voltage. The EEPROM may be worn out: try another pack.");
}

static void on_recalled(struct ds2761 *monitor)
{
    struct job *job = &monitor->job;
    const struct monitor_request *request = monitor->request;
    uint32_t written = request->op == MONITOR_WRITE_EEPROM ? request->image.written : 0;

    memcpy(job->stored, job->seen + EEPROM_START, EEPROM_SIZE);
    if (job->attempts == 0)
        for (int i = 0; i < EEPROM_SIZE; i++)
            job->target[i] = written >> i & 1 ? request->image.bytes[i] : job->stored[i];
    job_settle(monitor, program_next_block);
}

static void recall(struct ds2761 *monitor)
{
    monitor->owes_enables = true;
    monitor->owed_enables = monitor->job.enables;
    job_survey(monitor, SURVEY_EEPROM, on_recalled);
}

static void keep_registers_and_recall(struct ds2761 *monitor)
{
    job_keep_registers(monitor);
    recall(monitor);
}

void job_eeprom(struct ds2761 *monitor)
{
    job_survey(monitor, SURVEY_REGISTERS, keep_registers_and_recall);
}
