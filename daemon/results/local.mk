libcellbench_a_SOURCES += daemon/results/results.c daemon/results/results.h
libcellbench_a_SOURCES += daemon/results/results_combined.c
libcellbench_a_SOURCES += daemon/results/results_report.c
libcellbench_a_SOURCES += daemon/results/results_run.h
libcellbench_a_SOURCES += daemon/results/run_facts.c daemon/results/run_facts.h
libcellbench_a_SOURCES += daemon/results/run_parts.c daemon/results/run_parts.h
libcellbench_a_SOURCES += daemon/results/verdict.c daemon/results/verdict.h
