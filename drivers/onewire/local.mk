libcellbench_a_SOURCES += drivers/onewire/rom.c drivers/onewire/rom.h
libcellbench_a_SOURCES += drivers/onewire/adapter.h drivers/onewire/ds2480b.c drivers/onewire/ds2490.c
libcellbench_a_SOURCES += drivers/onewire/bus.c drivers/onewire/bus.h drivers/onewire/transaction.h
libcellbench_a_SOURCES += drivers/onewire/rom_search.c drivers/onewire/rom_search.h
libcellbench_a_SOURCES += drivers/onewire/connector.c drivers/onewire/connector.h
libcellbench_a_SOURCES += drivers/onewire/ds2761.c drivers/onewire/ds2761.h drivers/onewire/ds2761_steps.h
libcellbench_a_SOURCES += drivers/onewire/ds2761_access.c drivers/onewire/ds2761_eeprom.c
libcellbench_a_SOURCES += drivers/onewire/ds2761_registers.c
