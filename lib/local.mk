libcellbench_a_SOURCES += lib/alloc.c lib/alloc.h
libcellbench_a_SOURCES += lib/arguments.c lib/arguments.h
libcellbench_a_SOURCES += lib/clock.c lib/clock.h
libcellbench_a_SOURCES += lib/eeprom_image.h
libcellbench_a_SOURCES += lib/encoding.c lib/encoding.h
libcellbench_a_SOURCES += lib/error.c lib/error.h
libcellbench_a_SOURCES += lib/event.c lib/event.h
libcellbench_a_SOURCES += lib/hex.c lib/hex.h
libcellbench_a_SOURCES += lib/ini.c lib/ini.h
libcellbench_a_SOURCES += lib/json.c lib/json.h
libcellbench_a_SOURCES += lib/number.c lib/number.h
libcellbench_a_SOURCES += lib/paths.c lib/paths.h
libcellbench_a_SOURCES += lib/printable.h
libcellbench_a_SOURCES += lib/quantity.c lib/quantity.h
libcellbench_a_SOURCES += lib/sample.c lib/sample.h
libcellbench_a_SOURCES += lib/spelling.c lib/spelling.h
libcellbench_a_SOURCES += lib/spool.c lib/spool.h
libcellbench_a_SOURCES += lib/text.c lib/text.h
libcellbench_a_SOURCES += lib/work_queue.c lib/work_queue.h

# Compiled again when another prefix is configured.
lib/paths.$(OBJEXT): Makefile
lib/paths.$(OBJEXT): AM_CPPFLAGS += -DPKGDATADIR='"$(pkgdatadir)"'
