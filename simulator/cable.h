/* cable.h - what lies between a computer and a simulated device: time on the wire, line settings,
 * and all that can go wrong there. Links in memory and real ports are both just ends of one. */
#ifndef SIMULATOR_CABLE_H
#define SIMULATOR_CABLE_H

#include "drivers/link/link.h"
#include "lib/clock.h"
#include "simulator/device.h"

/* A client. A socket can have several at once, and any other port one. */
struct sim_end {
    void (*deliver)(struct sim_end *end, const uint8_t *bytes, size_t length);
    /* The cable has cut it off, and has forgotten it. */
    void (*hang_up)(struct sim_end *end);
    bool ignored; /* nothing passes on this connection any more */
    struct sim_end *next;
};

enum sim_answer { SIM_CONNECTED, SIM_ABSENT, SIM_BUSY, SIM_NO_ANSWER };

enum { SIM_CHUNK_SIZE = 104 };

struct sim_chunk {
    double due;
    struct sim_end *to; /* NULL on a serial port: whoever has it open by then */
    size_t length;
    uint8_t bytes[SIM_CHUNK_SIZE];
};

struct sim_cable {
    /* Its maker sets these before sim_cable_init(). */
    struct clock *clock;
    enum link_kind kind;
    struct serial_settings serial; /* the device's own; a baud rate of 0 if it is not serial */
    bool needs_dtr;                /* the device sends nothing while DTR is low */
    bool self_timed;               /* its delays already hold the time on the wire */
    bool instant;
    double least_read_delay; /* USBTMC: a read that follows the write sooner gets nothing */
    uint64_t random;
    void (*lines_changed)(void *ctx, bool dtr, bool rts); /* may be NULL */
    void *lines_ctx;

    /* A real port may set these, to learn when its device node must go and come back. */
    void (*plugged)(void *ctx, bool present);
    void (*break_changed)(void *ctx);
    void *plugged_ctx;

    struct sim_device *device;
    struct sim_end *ends, *speaker;
    bool dtr, rts, mismatched, half_speed;
    unsigned faults;
    double character_time, now, sent_until, last_due;
    struct sim_chunk *queue; /* a ring of replies on their way */
    size_t first, count, capacity;
    struct timer timer;
};

/* The device is borrowed, and may be NULL. */
void sim_cable_init(struct sim_cable *cable, struct sim_device *device);
void sim_cable_destroy(struct sim_cable *cable);

/* The plug is pulled and put back at once, perhaps into another device. */
void sim_cable_replug(struct sim_cable *cable, struct sim_device *device);
/* A link fault named in docs/simulator.md. False for another name. */
bool sim_cable_fault(struct sim_cable *cable, const char *fault, bool present);

enum sim_answer sim_cable_connect(struct sim_cable *cable, struct sim_end *end);
/* Harmless if it is not connected. The modem lines fall. */
void sim_cable_disconnect(struct sim_cable *cable, struct sim_end *end);
/* The device acts at once; the time on the wire is added to that of its reply. */
void sim_cable_send(struct sim_cable *cable, struct sim_end *end, const uint8_t *bytes,
                    size_t length);

/* For a device that keeps its clients apart. While it receives, `speaker` is the sender. */
void sim_cable_reply_to(struct sim_cable *cable, struct sim_end *end, const void *bytes,
                        size_t length);
void sim_cable_hang_up(struct sim_cable *cable, struct sim_end *end);

/* USBTMC: how long after a query its reply can first be read. */
double sim_cable_read_delay(const struct sim_cable *cable);

/* The client's side of a serial port. */
void sim_cable_configure(struct sim_cable *cable, const struct serial_settings *settings);
void sim_cable_set_lines(struct sim_cable *cable, bool dtr, bool rts);
void sim_cable_break(struct sim_cable *cable);
enum sim_break sim_cable_break_manner(const struct sim_cable *cable);

#endif
