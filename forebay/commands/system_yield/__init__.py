"""The parts of `system_yield`: its requirements, its trials, the scan and the critical drought."""
