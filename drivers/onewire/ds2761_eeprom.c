/* Reading and programming a DS2761's EEPROM through its shadow RAM.
 *
 * A copy is sent only straight after both blocks of the shadow were seen to be right, because one
 * wrong bit in its address copies the other block. */
#include <string.h>

#include "drivers/onewire/ds2761_steps.h"

enum { BLOCKS = EEPROM_SIZE / BLOCK_SIZE, MAX_ATTEMPTS = 6 };

#define COPY_TIME 0.01

static void recall(struct ds2761 *monitor);

static bool block_differs(const struct progress *progress, int block)
{
    return memcmp(progress->stored + block * BLOCK_SIZE, progress->target + block * BLOCK_SIZE,
                  BLOCK_SIZE) != 0;
}

static void settle_and_recall(struct ds2761 *monitor)
{
    ds2761_settle(monitor, recall);
}

static void check_copy_has_ended(struct ds2761 *monitor)
{
    ds2761_survey(monitor, SURVEY_REGISTERS, settle_and_recall);
}

static void wait_for_copy(struct ds2761 *monitor)
{
    ds2761_pause(monitor, COPY_TIME, check_copy_has_ended);
}

static void copy_if_right(struct ds2761 *monitor)
{
    struct progress *progress = &monitor->progress;
    int start = progress->block * BLOCK_SIZE;
    uint8_t expected[EEPROM_SIZE];

    memcpy(expected, progress->stored, EEPROM_SIZE);
    memcpy(expected + start, progress->target + start, BLOCK_SIZE);
    if (memcmp(progress->seen + EEPROM_START, expected, EEPROM_SIZE) == 0 &&
        !(progress->seen[AT_EEPROM_CONTROL] & EEPROM_LOCK_ARMED)) {
        ds2761_command(monitor, CHIP_COPY, EEPROM_START + start, wait_for_copy);
    } else {
        progress->astray = true;
        settle_and_recall(monitor);
    }
}

static void compare_shadow(struct ds2761 *monitor)
{
    ds2761_survey(monitor, SURVEY_SHADOW, copy_if_right);
}

static void write_shadow(struct ds2761 *monitor)
{
    struct progress *progress = &monitor->progress;
    int first = progress->block * BLOCK_SIZE, last = first + BLOCK_SIZE - 1;

    while (progress->stored[first] == progress->target[first])
        first++;
    while (progress->stored[last] == progress->target[last])
        last--;
    ds2761_write(monitor, EEPROM_START + first, progress->target + first, last - first + 1,
                 compare_shadow);
}

/* Both blocks are checked first, so that a lock never leaves half a table. */
static bool refuse_locked_blocks(struct ds2761 *monitor)
{
    static const char *const locked[BLOCKS] = { "has EEPROM block 0 (0x20 to 0x2F) locked",
                                                "has EEPROM block 1 (0x30 to 0x3F) locked" };

    for (int block = 0; block < BLOCKS; block++) {
        if (block_differs(&monitor->progress, block) &&
            monitor->progress.seen[AT_EEPROM_CONTROL] >> block & 1) {
            ds2761_refuse(monitor, locked[block], "A lock is permanent: use another pack.");
            return true;
        }
    }
    return false;
}

static void program_next_block(struct ds2761 *monitor)
{
    struct progress *progress = &monitor->progress;

    memcpy(monitor->request->eeprom, progress->stored, EEPROM_SIZE);
    if (refuse_locked_blocks(monitor))
        return;
    for (progress->block = 0;
         progress->block < BLOCKS && !block_differs(progress, progress->block);)
        progress->block++;

    if (progress->block == BLOCKS)
        ds2761_succeed(monitor);
    else if (++progress->attempts <= MAX_ATTEMPTS)
        write_shadow(monitor);
    else
        ds2761_fail_on_chip(
            monitor, "does not keep what is written to its EEPROM",
            "Check the cell's voltage. The EEPROM may be worn out: try another pack.");
}

static void on_recalled(struct ds2761 *monitor)
{
    struct progress *progress = &monitor->progress;
    const struct monitor_request *request = monitor->request;
    uint32_t written = request->op == MONITOR_WRITE_EEPROM ? request->image.written : 0;

    memcpy(progress->stored, progress->seen + EEPROM_START, EEPROM_SIZE);
    if (progress->attempts == 0)
        for (int i = 0; i < EEPROM_SIZE; i++)
            progress->target[i] = written >> i & 1 ? request->image.bytes[i] : progress->stored[i];
    ds2761_settle(monitor, program_next_block);
}

static void recall(struct ds2761 *monitor)
{
    monitor->owes_enables = true;
    monitor->owed_enables = monitor->progress.enables;
    ds2761_survey(monitor, SURVEY_EEPROM, on_recalled);
}

static void keep_registers_and_recall(struct ds2761 *monitor)
{
    ds2761_keep_registers(monitor);
    recall(monitor);
}

void ds2761_access_eeprom(struct ds2761 *monitor)
{
    ds2761_survey(monitor, SURVEY_REGISTERS, keep_registers_and_recall);
}
