/* transcript_text.h - the words of a transcript. Each line is "TIME NAME MARK WHAT".
 * A replay compares the program's actions as text, so they are only ever written. */
#ifndef DRIVERS_LINK_TRANSCRIPT_TEXT_H
#define DRIVERS_LINK_TRANSCRIPT_TEXT_H

#include "drivers/link/ports.h"
#include "lib/text.h"

/* The first line is this, a space and the version. */
#define TRANSCRIPT_MAGIC "cellbench transcript"

enum { LINE_DECLARATION = '=', LINE_ACTION = '>', LINE_EVENT = '<' };

/* These append WHAT, or part of it. */
void describe_link(struct text *out, const char *address, const struct serial_settings *serial);
void describe_send(struct text *out, const void *bytes, size_t length, bool reply_expected);
void describe_lines(struct text *out, bool dtr, bool rts);
void describe_break(struct text *out, bool on);
void describe_usb_open(struct text *out, const struct usb_target *target);
void describe_transfer(struct text *out, const struct usb_transfer *transfer);
/* A space and then the bytes: in quotes if they are text, else in hexadecimal. */
void describe_bytes(struct text *out, const void *bytes, size_t length);
void describe_hex(struct text *out, const void *bytes, size_t length);
/* The cause and the remedy, each after a space and in quotes. */
void describe_error(struct text *out, const struct error *err);

/* These read what those wrote, up to the end of the string. */
bool scan_bytes(const char *text, struct text *bytes);
bool scan_error(const char *text, struct error *err);

/* Indexed by enum usb_status and enum usb_open_status; NULL ends each. */
extern const char *const usb_status_words[];
extern const char *const usb_open_words[];

static inline bool transfer_reads(const struct usb_transfer *transfer)
{
    return (transfer->type == USB_BULK || transfer->type == USB_INTERRUPT) &&
           transfer->endpoint & 0x80;
}

#endif
