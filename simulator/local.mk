libsim_a_SOURCES += cli/rehearse_bench.c cli/rehearse_bench.h cli/station_copy.c cli/station_copy.h
libsim_a_SOURCES += simulator/air.c simulator/air.h
libsim_a_SOURCES += simulator/cell.c simulator/cell.h
libsim_a_SOURCES += simulator/cell_file.c simulator/cell_file.h
libsim_a_SOURCES += simulator/cell_protector.c simulator/cell_protector.h
libsim_a_SOURCES += simulator/chip.c simulator/chip.h
libsim_a_SOURCES += simulator/circuit.c simulator/circuit.h
libsim_a_SOURCES += simulator/ds2490.c simulator/ds2490.h
libsim_a_SOURCES += simulator/fault_name.c simulator/fault_name.h
libsim_a_SOURCES += simulator/fitted.c simulator/fitted.h simulator/fitted_file.c
libsim_a_SOURCES += simulator/flaws.c simulator/flaws.h simulator/wear.c
libsim_a_SOURCES += simulator/judge.c simulator/judge.h
libsim_a_SOURCES += simulator/layout.c simulator/layout.h
libsim_a_SOURCES += simulator/protector.c simulator/protector.h
libsim_a_SOURCES += simulator/rig.c simulator/rig.h
libsim_a_SOURCES += simulator/slave.c simulator/slave.h
libsim_a_SOURCES += simulator/usb.c simulator/usb.h
libsim_a_SOURCES += simulator/wire.c simulator/wire.h
libsim_a_SOURCES += simulator/wiring.c simulator/wiring.h
libsim_a_SOURCES += simulator/world.c simulator/world.h
libsim_a_SOURCES += simulator/adapters.h simulator/noise.h
libsim_a_SOURCES += simulator/ds2480b.c simulator/ds2490_commands.c simulator/usb_memory.c
libsim_a_SOURCES += simulator/rig_circuit.c simulator/rig_faults.c simulator/rig_step.c
libsim_a_SOURCES += simulator/snapshot.c simulator/snapshot.h
libsim_a_SOURCES += simulator/sim.c simulator/sim.h simulator/bench.h simulator/device.h
libsim_a_SOURCES += simulator/cable.c simulator/cable.h
libsim_a_SOURCES += simulator/inject.c simulator/memory_link.c simulator/station_text.c
libsim_a_SOURCES += simulator/instrument/circuits.c
libsim_a_SOURCES += simulator/instrument/controller.c simulator/instrument/controller.h
libsim_a_SOURCES += simulator/instrument/espec.c
libsim_a_SOURCES += simulator/instrument/faults.c
libsim_a_SOURCES += simulator/instrument/instrument.c simulator/instrument/instrument.h
libsim_a_SOURCES += simulator/instrument/ka3005p.c
libsim_a_SOURCES += simulator/instrument/kel103.c
libsim_a_SOURCES += simulator/instrument/latency.c simulator/instrument/latency.h
libsim_a_SOURCES += simulator/instrument/loads.c
libsim_a_SOURCES += simulator/instrument/model.c simulator/instrument/model.h
libsim_a_SOURCES += simulator/instrument/output.c simulator/instrument/output.h
libsim_a_SOURCES += simulator/instrument/output_flaws.c
libsim_a_SOURCES += simulator/instrument/reply.c
libsim_a_SOURCES += simulator/instrument/scpi.c simulator/instrument/scpi.h
libsim_a_SOURCES += simulator/instrument/scpi_commands.c simulator/instrument/scpi_commands.h
libsim_a_SOURCES += simulator/instrument/scpi_match.c
libsim_a_SOURCES += simulator/instrument/source_meters.c
libsim_a_SOURCES += simulator/instrument/supplies.c
libsim_a_SOURCES += simulator/instrument/watlow.c
libsim_a_SOURCES += simulator/instrument/weiss.c
libsim_a_SOURCES += simulator/ds18b20.c simulator/ds18b20.h
libsim_a_SOURCES += simulator/probe.c simulator/assembly.c simulator/units.c
libsim_a_SOURCES += simulator/instrument/multimeter.c simulator/instrument/multimeter.h
libsim_a_SOURCES += simulator/instrument/multimeters.c simulator/instrument/dm3058.c
libsim_a_SOURCES += simulator/instrument/multimeter_commands.h
libsim_a_SOURCES += simulator/instrument/dp800.c simulator/instrument/dp800_programs.c
libsim_a_SOURCES += simulator/instrument/espec_f4t.c simulator/instrument/watlow_f4.c
libsim_a_SOURCES += simulator/instrument/keithley.c simulator/instrument/source_meter.h
libsim_a_SOURCES += simulator/instrument/modbus.c simulator/instrument/modbus.h
libsim_a_SOURCES += simulator/instrument/program.c simulator/instrument/program.h
libsim_a_SOURCES += simulator/instrument/scpi_status.c simulator/instrument/source_meter_circuit.c
libsim_a_SOURCES += simulator/instrument/spd.c simulator/instrument/supply_commands.h
libsim_a_SOURCES += simulator/instrument/variants.c simulator/instrument/variants.h
libsim_a_SOURCES += simulator/gateways.h simulator/gpib.c simulator/vxi11.c
libsim_a_SOURCES += simulator/mailbox.c simulator/mailbox.h
libsim_a_SOURCES += simulator/rpc_server.c simulator/rpc_server.h
libsim_a_SOURCES += simulator/usb_function.c simulator/usb_function.h simulator/usbtmc.c
if HAVE_UMOCKDEV
libsim_a_SOURCES += simulator/usb_testbed.c simulator/usb_testbed.h
libsim_a_SOURCES += simulator/usbfs.c simulator/usbfs.h
simulator/usb_testbed.$(OBJEXT) simulator/usbfs.$(OBJEXT): AM_CPPFLAGS += $(UMOCKDEV_CFLAGS)
endif

bin_PROGRAMS += cellbench-sim
cellbench_sim_LDADD = libsim.a $(CORE_LIBS) $(UMOCKDEV_LIBS) $(USBREDIR_LIBS)
cellbench_sim_SOURCES = simulator/server/main.c simulator/server/server.h
cellbench_sim_SOURCES += simulator/server/commands.c simulator/server/control.c
cellbench_sim_SOURCES += simulator/server/daemon.c simulator/server/daemon.h
cellbench_sim_SOURCES += simulator/server/folder.c simulator/server/folder.h
cellbench_sim_SOURCES += simulator/server/options.c simulator/server/options.h
cellbench_sim_SOURCES += simulator/server/socket_port.c simulator/server/terminals.c
if HAVE_UMOCKDEV
cellbench_sim_SOURCES += simulator/server/testbed.c simulator/server/testbed.h
simulator/server/testbed.$(OBJEXT): AM_CPPFLAGS += $(UMOCKDEV_CFLAGS)
else
cellbench_sim_SOURCES += simulator/server/no_testbed.c simulator/server/testbed.h
endif
cellbench_sim_SOURCES += simulator/server/bench_ports.c simulator/server/usbredir.h
if HAVE_USBREDIR
cellbench_sim_SOURCES += simulator/server/usbredir.c
cellbench_sim_SOURCES += simulator/server/usbredir_host.c simulator/server/usbredir_host.h
simulator/server/usbredir_host.$(OBJEXT): AM_CPPFLAGS += $(USBREDIR_CFLAGS)
else
cellbench_sim_SOURCES += simulator/server/no_usbredir.c
endif
