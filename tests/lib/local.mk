check_PROGRAMS += tests/lib/test_clock
check_PROGRAMS += tests/lib/test_ini
check_PROGRAMS += tests/lib/test_number
check_PROGRAMS += tests/lib/test_quantity
check_PROGRAMS += tests/lib/test_work_queue
check_PROGRAMS += tests/lib/test_spool
