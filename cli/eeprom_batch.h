/* eeprom_batch.h - `cellbench eeprom batch`: connect a pack, see the change, write it, next. */
#ifndef CLI_EEPROM_BATCH_H
#define CLI_EEPROM_BATCH_H

#include "cli/cli.h"

/* write is the body of a request to write. Returns the exit status. */
int eeprom_batch(const struct cli_args *args, const json_t *write);

#endif
