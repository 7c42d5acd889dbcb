/* profile_operand.h - what PROFILE stands for on a command line: a file, or a profile's name. */
#ifndef CLI_PROFILE_OPERAND_H
#define CLI_PROFILE_OPERAND_H

#include <stdbool.h>

#include "daemon/plan/profile.h"

/* True if it has no slash and no such file is here. A mistyped path thus never stands for a shipped
 * profile, which is for another cell. */
bool cli_is_profile_name(const char *operand);

/* Reads the file, or the shipped profile of that name, with or without ".ini". */
struct profile *cli_read_profile(const char *operand, struct error *err);
/* The same, with its values unread. */
struct ini_file *cli_read_profile_file(const char *operand, struct error *err);

#endif
