"""Running a problem: workers, blocks of scenarios, and progress bars."""
