#include "cli/profile_operand.h"

#include <string.h>
#include <unistd.h>

#include "daemon/api/profile_library.h"
#include "lib/ini.h"

bool cli_is_profile_name(const char *operand)
{
    return !strchr(operand, '/') && access(operand, F_OK) != 0;
}

static void suggest_name(const char *path, struct error *err)
{
    struct error unused;
    struct profile *shipped = profile_library_load(NULL, basename(path), &unused);

    if (shipped)
        error_remedy(err, "Check the path. For the shipped profile, give only its name: %s",
                     basename(path));
    profile_free(shipped);
}

struct ini_file *cli_read_profile_file(const char *operand, struct error *err)
{
    if (cli_is_profile_name(operand))
        return profile_library_read(NULL, operand, err);

    struct ini_file *file = ini_from_path(operand, 0, err);
    if (!file && access(operand, F_OK) != 0)
        suggest_name(operand, err);
    return file;
}

struct profile *cli_read_profile(const char *operand, struct error *err)
{
    return profile_from_file(cli_read_profile_file(operand, err), err);
}
