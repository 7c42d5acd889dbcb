SWEEP_COMMON = tests/sweep/common/benches.c tests/sweep/common/benches.h
SWEEP_COMMON += tests/sweep/common/points.c tests/sweep/common/points.h
SWEEP_COMMON += tests/sweep/common/summary.c tests/sweep/common/summary.h

noinst_PROGRAMS += tests/sweep/fault_sweep
tests_sweep_fault_sweep_SOURCES = $(SWEEP_COMMON) tests/sweep/fault/main.c
tests_sweep_fault_sweep_SOURCES += tests/sweep/fault/scenario.c tests/sweep/fault/scenario.h
tests_sweep_fault_sweep_SOURCES += tests/sweep/fault/recipes.c tests/sweep/fault/kinds.c
tests_sweep_fault_sweep_SOURCES += tests/sweep/fault/play.c tests/sweep/fault/play.h
tests_sweep_fault_sweep_SOURCES += tests/sweep/fault/injection.c tests/sweep/fault/watch.c
tests_sweep_fault_sweep_SOURCES += tests/sweep/fault/verdict.c
tests_sweep_fault_sweep_LDADD = libsim.a $(CORE_LIBS)

noinst_PROGRAMS += tests/sweep/bench_sweep
tests_sweep_bench_sweep_SOURCES = $(SWEEP_COMMON) tests/sweep/worn/main.c tests/sweep/worn/worn.h
tests_sweep_bench_sweep_SOURCES += tests/sweep/worn/job.c tests/sweep/worn/run.c
tests_sweep_bench_sweep_LDADD = libsim.a $(CORE_LIBS)
