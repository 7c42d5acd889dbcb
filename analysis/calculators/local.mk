libcellbench_a_SOURCES += analysis/calculators/lifetime.c analysis/calculators/lifetime.h
libcellbench_a_SOURCES += analysis/calculators/screening.c analysis/calculators/screening.h
libcellbench_a_SOURCES += analysis/calculators/thresholds.c analysis/calculators/thresholds.h
libcellbench_a_SOURCES += analysis/calculators/typical.c analysis/calculators/typical.h
