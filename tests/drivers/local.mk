EXTRA_DIST += tests/drivers/instrument/driven.h
EXTRA_DIST += tests/drivers/instrument/scripted.h
EXTRA_DIST += tests/drivers/instrument/scripted_models.h
check_PROGRAMS += tests/drivers/instrument/test_conformance
check_PROGRAMS += tests/drivers/instrument/test_description
check_PROGRAMS += tests/drivers/instrument/test_field_faults_instruments
check_PROGRAMS += tests/drivers/instrument/test_instrument
check_PROGRAMS += tests/drivers/instrument/test_instrument_probe
check_PROGRAMS += tests/drivers/instrument/test_modbus
check_PROGRAMS += tests/drivers/link/test_system_ports
check_PROGRAMS += tests/drivers/link/test_transcript
EXTRA_DIST += tests/drivers/onewire/tamper.h
check_PROGRAMS += tests/drivers/onewire/test_ds2761
check_PROGRAMS += tests/drivers/onewire/test_ds2761_faults
check_PROGRAMS += tests/drivers/onewire/test_onewire_bytes
EXTRA_DIST += tests/drivers/onewire/wired.h
tests_drivers_link_test_system_ports_LDFLAGS = $(AM_LDFLAGS) -Wl,--wrap=read,--wrap=ioctl
