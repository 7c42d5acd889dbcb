check_PROGRAMS += tests/released/test_in_flight
EXTRA_DIST += tests/released/record tests/released/in_flight.c tests/released/gauge.ini
EXTRA_DIST += tests/released/runs.db tests/released/results.jsonl tests/released/in_flight.json
EXTRA_DIST += tests/released/interface.txt
