"""Running a sweep of a case, and resuming one."""
