/* usb_testbed.h - shows simulated DS2490s to other processes' libusb, through umockdev.
 * Call from the loop's thread, which is also the only one that touches the simulation. */
#ifndef SIMULATOR_USB_TESTBED_H
#define SIMULATOR_USB_TESTBED_H

#include <umockdev.h>
#include <uv.h>

#include "simulator/adapters.h"

struct sim_usb_testbed;

/* Publishes the adapters plugged in so far, and follows their faults from then on.
 * The clock of usb must run on this loop. */
struct sim_usb_testbed *sim_usb_publish(struct sim_usb *usb, UMockdevTestbed *testbed,
                                        uv_loop_t *loop, struct error *err);

/* Before usb and the testbed are freed. The loop must run once more to release it. */
void sim_usb_withdraw(struct sim_usb_testbed *published);

#endif
