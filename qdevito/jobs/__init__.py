"""The job file, and running one."""
