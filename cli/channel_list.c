#include "cli/channel_list.h"

#include <stdlib.h>
#include <string.h>

#include "daemon/api/values.h"
#include "lib/alloc.h"

json_t *channel_list(const struct cli_args *args)
{
    json_t *names = json_array();
    const char *value;

    for (int i = 0; (value = cli_nth_value(args, "channel", i)); i++) {
        char *copy = alloc_string(value), *rest = copy;

        for (char *name; (name = strsep(&rest, ","));)
            json_array_append_new(names, value_string(name + strspn(name, " ")));
        free(copy);
    }
    return names;
}
