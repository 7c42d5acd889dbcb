libcellbench_a_SOURCES += daemon/control/battery_watch.c daemon/control/battery_watch.h
libcellbench_a_SOURCES += daemon/control/coulomb_counter.c daemon/control/coulomb_counter.h
libcellbench_a_SOURCES += daemon/control/fault.c daemon/control/fault.h
libcellbench_a_SOURCES += daemon/control/plausibility.c daemon/control/plausibility.h
libcellbench_a_SOURCES += daemon/control/reading.h
libcellbench_a_SOURCES += daemon/control/sequencer.c daemon/control/sequencer.h
libcellbench_a_SOURCES += daemon/control/settling.c daemon/control/settling.h
libcellbench_a_SOURCES += daemon/control/supervisor.c daemon/control/supervisor.h
