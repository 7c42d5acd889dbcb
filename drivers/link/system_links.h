/* system_links.h - the parts of system_ports.h. For drivers/link only. */
#ifndef DRIVERS_LINK_SYSTEM_LINKS_H
#define DRIVERS_LINK_SYSTEM_LINKS_H

#include "drivers/link/gpib_link.h"
#include "drivers/link/system_ports.h"

#define HELD_REMEDY                                                                                \
    "If cellbenchd is running, it is using this link. Otherwise find the program with the "        \
    "command fuser or ss."
#define UDEV_REMEDY                                                                                \
    "Add the user to the group cellbench, and log in again. If the device file's group is root, "  \
    "install "                                                                                     \
    "cellbench's udev rules and reboot."

struct system_ports {
    struct ports ports;
    uv_loop_t *loop;
    struct usb_host *usb_host; /* these two are made when they are first needed */
    struct clock *clock;
    struct gpib_bus *gpib_buses;
    bool intrudes, contended;
};

struct link *serial_link_new(struct system_ports *ports, const char *path,
                             const struct serial_settings *settings);
/* Where several devices share a port, `device` names the one to lock. It is "" otherwise. */
struct link *tcp_link_new(struct system_ports *ports, const char *address, const char *device);
struct link *node_link_new(struct system_ports *ports, const char *path,
                           const struct serial_settings *settings);
/* By a path, or by a VISA name. */
struct link *usbtmc_link_new(struct system_ports *ports, const char *address);
struct usb_device *usb_device_new(struct system_ports *ports);

/* For a device node that could not be opened and locked. */
void explain_open_failure(struct system_ports *ports, const char *path, int errnum,
                          struct error *err);
/* For a port that is held by someone else. */
void explain_held(struct system_ports *ports, const char *what, struct error *err);
/* For a device node that failed while it was open; errnum 0 is a hang-up. */
void explain_node_loss(const char *path, int errnum, struct error *err);

#endif
