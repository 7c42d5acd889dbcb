#include "drivers/link/sysfs.h"

#include <dirent.h>
#include <stdlib.h>
#include <string.h>
#include <strings.h>

#include "lib/text.h"

enum { VALUE_SIZE = 256 };

struct identity {
    uint16_t vendor, product;
    const char *serial; /* NULL for any */
};

static const char *attribute(const char *device, const char *name, char value[VALUE_SIZE])
{
    char path[PATH_MAX];

    text_print(path, sizeof path, "%s/%s", device, name);

    FILE *in = fopen(path, "re");
    if (!in || !fgets(value, VALUE_SIZE, in))
        value[0] = '\0';
    if (in)
        fclose(in);
    value[strcspn(value, "\n")] = '\0';
    return value;
}

static bool has_identity(const char *device, const struct identity *identity)
{
    char value[VALUE_SIZE];

    return strtol(attribute(device, "idVendor", value), NULL, 16) == identity->vendor &&
           strtol(attribute(device, "idProduct", value), NULL, 16) == identity->product &&
           (!identity->serial || !strcasecmp(attribute(device, "serial", value), identity->serial));
}

/* Finds an entry whose name begins so and, if there is an identity, whose USB device has it.
 * `to_device` leads from the entry to that device. */
static bool find_entry(const char *folder, const char *start, const char *to_device,
                       const struct identity *identity, char name[NAME_MAX + 1])
{
    DIR *entries = opendir(folder);
    char device[PATH_MAX];
    bool found = false;

    if (!entries)
        return false;
    for (const struct dirent *entry; !found && (entry = readdir(entries));) {
        text_print(name, NAME_MAX + 1, "%s", entry->d_name);
        text_print(device, sizeof device, "%s/%s/%s", folder, name, to_device);
        found =
            !strncmp(name, start, strlen(start)) && (!identity || has_identity(device, identity));
    }
    closedir(entries);
    return found;
}

bool sysfs_find_usbtmc(uint16_t vendor, uint16_t product, const char *serial, char node[PATH_MAX])
{
    char name[NAME_MAX + 1];

    if (!find_entry("/sys/class/usbmisc", "usbtmc", "device/..",
                    &(struct identity){ vendor, product, serial }, name))
        return false;
    text_print(node, PATH_MAX, "/dev/%s", name);
    return true;
}

bool sysfs_has_usb_device(uint16_t vendor, uint16_t product)
{
    char name[NAME_MAX + 1];

    return find_entry("/sys/bus/usb/devices", "", ".", &(struct identity){ vendor, product, NULL },
                      name);
}

bool sysfs_has_battery_monitor(void)
{
    char name[NAME_MAX + 1];

    return find_entry("/sys/bus/w1/devices", "30-", ".", NULL, name);
}
