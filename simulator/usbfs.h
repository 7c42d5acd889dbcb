/* usbfs.h - the kernel's side of /dev/bus/usb for simulated DS2490s. */
#ifndef SIMULATOR_USBFS_H
#define SIMULATOR_USBFS_H

#include <umockdev.h>

#include "simulator/usb.h"

struct sim_usbfs_node {
    struct sim_adapter *adapter;
    char path[32]; /* empty while unplugged */
    char *sys_path;
    /* The node is a FIFO, which polls as writable only while there is something to reap. */
    int fifo;
    bool blocked;
    bool kernel_driver;
    UMockdevIoctlClient *owner;
};

/* One ioctl. A submitted URB stays one of these until it is reaped. */
struct sim_usbfs_request {
    struct sim_usbfs_request *next;
    UMockdevIoctlClient *client;
    unsigned long code;
    unsigned long address;                /* the argument as the client passed it */
    UMockdevIoctlData *argument, *buffer; /* what that points to, and a URB's data */

    struct sim_usbfs_node *node;
    struct usb_transfer transfer;
    double due;
    bool finished;
};

struct sim_usbfs {
    struct sim_usb *usb;
    struct sim_usbfs_node *nodes;
    int node_count;
    struct sim_usbfs_request *urbs; /* oldest first */
    struct timer timer;
};

/* Fetches the client's present request. This waits for the client, so it is for umockdev's thread;
 * all else is for the loop's. */
struct sim_usbfs_request *sim_usbfs_fetch(UMockdevIoctlClient *client);

/* Both answer the request and take it over. Only the second may be called from any thread. */
void sim_usbfs_serve(struct sim_usbfs *usbfs, struct sim_usbfs_request *request);
void sim_usbfs_refuse(struct sim_usbfs_request *request, int errnum);

/* Ends the node's transfers and claim, as unplugging does. */
void sim_usbfs_disconnect(struct sim_usbfs *usbfs, struct sim_usbfs_node *node);
/* Makes each node's FIFO show whether there is something to reap. */
void sim_usbfs_signal(struct sim_usbfs *usbfs);
void sim_usbfs_destroy(struct sim_usbfs *usbfs);

#endif
