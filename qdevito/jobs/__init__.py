"""The job file, and running one: a module for each command, loaded only when that command runs."""
